import pytest

from support.landscapes import five_fields
from support.panel import Desk
from support.rasters import write_raster

CUBE, TRUTH = five_fields(10)


@pytest.fixture
def blank(provider, tmp_path):
    """Work on an image of five kinds of field, of which nothing is done yet."""
    desk = Desk(write_raster(tmp_path / "image.tif", CUBE))
    yield desk
    desk.close()


@pytest.fixture
def desk(blank):
    """The same, clustered and named."""
    blank.run()
    blank.name_all(TRUTH)
    return blank
