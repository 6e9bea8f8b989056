# limma's tests of the last half of the samples against the first: Rscript limma.R IN.tsv OUT.tsv
library(limma)
paths <- commandArgs(trailingOnly = TRUE)
logs <- log2(as.matrix(read.delim(paths[1], row.names = 1, check.names = FALSE)))
is_second <- seq_len(ncol(logs)) > ncol(logs) / 2
is_seen <- !is.na(logs)
logs <- logs[pmax(rowSums(is_seen[, is_second]), rowSums(is_seen[, !is_second])) >= 2, ]

# As Perseus does by default: from a normal distribution 1.8 SD down and 0.3 SD wide.
set.seed(1)
imputed <- apply(logs, 2, function(values) {
    spread <- sd(values, na.rm = TRUE)
    drawn <- rnorm(length(values), mean(values, na.rm = TRUE) - 1.8 * spread, 0.3 * spread)
    ifelse(is.na(values), drawn, values)
})

tested <- function(values, test) {
    fit <- eBayes(suppressWarnings(lmFit(values, model.matrix(~is_second))), trend = TRUE)
    table <- topTable(fit, 2, number = Inf, sort.by = "none")
    data.frame(test, protein = rownames(values), p = table$P.Value, q = table$adj.P.Val)
}
both <- rbind(tested(logs, "limma"), tested(imputed, "limma, imputed"))
write.table(both, paths[2], sep = "\t", row.names = FALSE)
