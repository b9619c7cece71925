"""Maps and animations, as Pillow reads them."""

from pathlib import Path

import numpy as np
from fields import write, zonal
from PIL import Image, ImageSequence

RUN = "--winds w.nc --region -10,20,-15,15 --release -5,-5,1 --order 5 --elements 6 --output-every 6h"


def at(picture, lon, lat):
    """The map is 600 pixels a side, from the corner (70, 74)."""
    return tuple(np.array(picture.convert("RGB"), int)[74 + round(20 * (15 - lat)), 70 + round(20 * (lon + 10))])


def test_a_map_has_the_land_the_plume_and_the_marks(product):
    write("w.nc", zonal(), hours=(0, 24))
    Path("sites.csv").write_text("name,lon,lat\nAccra,359.8,5.6")
    product.run(f"{RUN} --stations sites.csv --end-time 12h --output q.png")
    picture = Image.open("q.png")
    assert (at(picture, 8.2, 11.2), at(picture, -7.2, 1.2)) == ((232, 232, 232), (255, 255, 255))
    assert (at(picture, -5, -5), at(picture, -0.2, 5.6)) == ((0, 110, 230), (40, 40, 40))
    # After 7.8°, the peak is at the dark end of the scale, and a hundredth of it near the middle.
    peak, flank = at(picture, 2.8, -4.9), at(picture, 2.8, 1.1)
    assert peak[0] < 140 < 230 < flank[0]
    assert peak[1] < 10 < 80 < flank[1] < 160


def test_a_gif_has_the_frames_also_after_a_restart(product):
    write("w.nc", zonal(), hours=(0, 24))
    product.run(f"{RUN} --end-time 12h --output q.gif --output q.png --checkpoint half")
    for _ in range(2):
        product.run("--restart half --end-time 24h --output q.gif")
    frames = [frame.convert("RGB") for frame in ImageSequence.Iterator(Image.open("q.gif"))]
    assert len(frames) == 5
    assert abs(np.array(frames[0], int) - np.array(Image.open("q_0000.png"), int)).mean() < 0.5
    assert all(at(frame, -5 + 3.89 * k, -4.2)[1] < 30 for k, frame in enumerate(frames) if k)
    Path("other.gif").write_text("text")
    product.refuses("--restart half --output other.gif", "not the output of this run")
