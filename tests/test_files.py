import pytest

from isoflow.errors import FileError
from isoflow.files import whole_file, write_text


def test_an_interrupted_write_keeps_the_earlier_file_and_leaves_nothing_else(tmp_path):
    target = tmp_path / "table.tsv"
    target.write_text("earlier")

    def write_half():
        with whole_file(target) as draft:
            draft.write_text("half")
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        write_half()
    assert list(tmp_path.iterdir()) == [target]
    assert target.read_text() == "earlier"


def test_an_unwritable_place_is_named(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(FileError, match=r"out\.tsv: it cannot be written"):
        write_text(tmp_path / "file" / "out.tsv", "text")
