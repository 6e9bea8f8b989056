"""The controlled terms with which mzML describes everything."""

from isoflow.spectra.spectrum import UnsupportedError
from isoflow.tabular.xml_stream import Element

SCAN_START_TIME = "MS:1000016"
UNITS_PER_MINUTE = {"UO:0000031": 1, "minute": 1, "UO:0000010": 60, "second": 60}


class Terms(dict[str, Element]):
    """cvParam elements by accession."""

    @classmethod
    def of(cls, element: Element | None, groups: "Groups", deep: bool = False) -> "Terms":
        terms = cls()
        if element is None:
            return terms
        walk = element.iter if deep else element.iterchildren
        for child in walk("{*}cvParam", "{*}referenceableParamGroupRef"):
            if accession := child.get("accession"):
                terms.setdefault(accession, child)
            elif group := child.get("ref"):
                if group not in groups:
                    raise ValueError(f"it refers to the missing group of terms '{group}'")
                terms.update(groups[group])
        return terms

    def text(self, accession: str, attribute: str = "value") -> str:
        return self[accession].get(attribute, "") if accession in self else ""

    def number(self, accession: str) -> float:
        """The term's value, or 0 where the term is absent."""
        return float(self.text(accession) or 0)

    def time_unit(self) -> str | None:
        units = (self.text(SCAN_START_TIME, name) for name in ("unitAccession", "unitName"))
        return next((unit for unit in units if unit in UNITS_PER_MINUTE), None)

    def start_minutes(self) -> float:
        if unit := self.time_unit():
            return float(self.text(SCAN_START_TIME)) / UNITS_PER_MINUTE[unit]
        cause = "has no scan start time in minutes or seconds"
        raise UnsupportedError(cause, "Convert the original file again with msconvert")


Groups = dict[str, Terms]  # referenceableParamGroup elements by id
