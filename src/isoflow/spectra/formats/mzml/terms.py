"""The controlled terms with which mzML describes everything."""

from isoflow.tabular.xml_stream import Element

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
        """0 where the term is absent."""
        return float(self.text(accession) or 0)


Groups = dict[str, Terms]  # referenceableParamGroup elements by id
