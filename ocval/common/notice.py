"""What a result says about itself if it is not what a fresh store would give."""

from dataclasses import dataclass

OUT_OF_DATE = "Out of date"


@dataclass(frozen=True)
class Notice:
    #: ``OUT_OF_DATE``, or the run that the user asked to look back to.
    lead: str
    text: str

    @property
    def out_of_date(self) -> bool:
        return self.lead == OUT_OF_DATE

    def __str__(self) -> str:
        return f"{self.lead}. {self.text}"
