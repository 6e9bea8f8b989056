"""build_instruments.py psi-ms.obo: write the list of instrument models that the package ships."""

import re
import sys
from pathlib import Path

from isoflow.spectra.instruments import TABLE

INSTRUMENT_MODEL = "MS:1000031"
FAMILY = re.compile(r"(instrument model|series)$", re.IGNORECASE)


def values(stanza: str, tag: str) -> list[str]:
    return re.findall(rf"^{tag}: (.+?)(?: ! .*)?$", stanza, re.MULTILINE)


head, *stanzas = Path(sys.argv[1]).read_text(encoding="utf-8").split("[Term]")
terms = {values(stanza, "id")[0]: stanza for stanza in stanzas}
parents = {accession: set(values(stanza, "is_a")) for accession, stanza in terms.items()}
models = {INSTRUMENT_MODEL}
while added := {accession for accession in terms if parents[accession] & models} - models:
    models |= added
lines = [
    f"# The instrument models of PSI-MS {values(head, 'data-version')[0]} (psidev.info), "
    "extracted by scripts/build_instruments.py.",
    "# By the HUPO Proteomics Standards Initiative, under creativecommons.org/licenses/by/4.0.",
]
names = {accession: values(terms[accession], "name")[0] for accession in sorted(models)}
lines += [f"{accession}\t{name}" for accession, name in names.items() if not FAMILY.search(name)]
TABLE.write_text("\n".join(lines) + "\n", encoding="utf-8")
