"""build_unimod.py unimod.xml: write the extract of Unimod that the package ships."""

import sys
from pathlib import Path

from lxml import etree

from isoflow.peptides.unimod import TABLE

SITES = {"N-term": "n", "C-term": "c"}

records = list(etree.parse(Path(sys.argv[1])).iter("{*}mod"))
newest = max(record.get("date_time_modified") for record in records)[:10]
lines = [
    f"# An extract of Unimod (unimod.org) as of {newest}, made by scripts/build_unimod.py.",
    "# Copyright (C) 2002-2006 Unimod. It is under the Design Science License, without warranty.",
    "# accession, name, monoisotopic mass, sites (n and c are the termini)",
]
for record in sorted(records, key=lambda record: int(record.get("record_id"))):
    sites = {specificity.get("site") for specificity in record.iter("{*}specificity")}
    letters = "".join(sorted(SITES.get(site, site) for site in sites))
    mass = record.find("{*}delta").get("mono_mass")
    lines.append("\t".join([record.get("record_id"), record.get("title"), mass, letters]))
TABLE.write_text("\n".join(lines) + "\n", encoding="utf-8")
