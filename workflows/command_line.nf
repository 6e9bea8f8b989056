// What Nextflow makes nothing of. It gives a parameter one word, and the last if it is repeated, and
// leaves all other words in `args`. So `--fasta *.fasta` would silently search only the first file.

// `given` with all the files that follow any --fasta. Any other word of `args` is an error.
def withCommandLine(given, args, line) {
    // Nextflow adds a true of its own after -stub. An empty value is its parameter's to refuse.
    def strays = args.findAll { word -> !(word in ['true', '']) }
    def options = typedOptions(line)
    def lists = options.findAll { option -> option.name == '--fasta' }.collect { option -> option.words }
    def fasta = lists.flatten()
    def further = lists.collectMany { words -> words.drop(1) }
    def unclaimed = strays.findAll { word -> strays.count(word) > further.count(word) }
    if (unclaimed) {
        error(strayMessage(unclaimed, options.reverse().find { option -> unclaimed[0] in option.words }?.name))
    }
    options
        .findAll { option -> option.name.startsWith('--') && option.name != '--fasta' }
        .groupBy { option -> option.name }
        .findAll { _name, uses -> uses.toSet().size() > 1 }
        .each { name, _uses -> log.warn("${name} is given more than once, and only the last counts.") }
    return fasta.size() > 1 ? given + [fasta: fasta] : given
}

def strayMessage(words, option) {
    def advice = [
        '-profile': 'Put commas between profiles, and no spaces.',
        '-resume': "-resume takes nothing, or a session ID from 'nextflow log'.",
    ]
    def usual = option?.startsWith('--') ? "${option} takes one value. Put one that has spaces in quotes." : 'A parameter starts with two plain dashes, as in --input samplesheet.csv.'
    def listed = words.collect { word -> "'${word}'" }.join(', ')
    return "On the command line, ${listed} ${words.size() > 1 ? 'belong' : 'belongs'} to no parameter. ${advice[option] ?: usual}"
}

// Each option of a command line as [name, words], with the words up to the next option.
def typedOptions(line) {
    return wordsOf(line).inject([]) { options, word ->
        if (word ==~ /--?[a-zA-Z][^ =]*(=.*)?/) {
            def parts = word.split('=', 2).toList()
            return options + [[name: parts[0], words: parts.drop(1)]]
        }
        options ? options.init() + [options.last() + [words: options.last().words + [word]]] : options
    }
}

// Nextflow puts a word in quotes where a shell would need them, or else escapes its characters.
def wordsOf(line) {
    return line.findAll("'[^']*'|(\\\\.|\\S)+").collect { word ->
        word.startsWith("'") ? word.drop(1).dropRight(1) : word.replaceAll('\\\\(.)', '$1')
    }
}
