import io
import os
import signal

import numpy as np
import pytest
from PIL import ExifTags, Image, ImageOps

from camsift.review.overlay import with_map
from camsift.simulation import encode
from prnu_core.decoding.bytesource import MemoryBytes
from prnu_core.decoding.formats import open_picture
from prnu_core.geometry.transforms import TURNS, Transform
from prnu_core.matching.regions import Region, RegionMap
from tests.support.browsers import find, loading
from tests.support.commands import by_name, is_gone
from tests.support.pictures import heif
from tests.support.review import Visitor, review
from tests.support.studio import write
from tests.support.waiting import wait_until

pytestmark = pytest.mark.xdist_group("review")

PICTURES_STATUS = """const image = document.querySelector("#picture img");
    return image?.naturalWidth && performance.getEntriesByName(image.src)[0]?.responseStatus"""


def shown(visitor, id_, look, size="large"):
    response = visitor.get(f"/pictures/{id_}/{size}?look={look}")
    assert response.headers["Cache-Control"] == "no-store"
    assert response.status == 200, response.data
    return np.asarray(Image.open(io.BytesIO(response.data)).convert("RGB"), float)


def test_pictures_are_sent_re_encoded_and_only_as_clearly_as_asked(visitor, ids, scanned):
    def case_files():
        return {
            path: path.read_bytes()
            for path in (scanned / "case").rglob("*")
            if path.is_file() and "-shm" not in path.name
        }

    before, id_ = case_files(), ids["red.jpg"]
    assert visitor.get(f"/pictures/{id_}/large").status == 403
    assert b"what follows" not in visitor.get(f"/pictures/{id_}/large?look=clear").data
    clear, grey, blurred = (shown(visitor, id_, look) for look in ("clear", "grey", "blurred"))
    original = np.asarray(Image.open(scanned / "drive/Übrige/red.jpg"))
    assert np.abs(clear - original).mean() < 3
    assert np.ptp(grey, axis=2).max() == np.ptp(blurred, axis=2).max() == 0
    assert np.abs(np.diff(blurred, axis=1)).max() < 5 < np.abs(np.diff(grey, axis=1)).max()
    assert max(shown(visitor, id_, "clear", "small").shape) == 360
    assert case_files() == before


def test_a_changed_file_is_not_shown_and_a_stuck_decoder_is_replaced(scan, case, drive, studio):
    turned = Image.Exif()
    turned[ExifTags.Base.Orientation] = 6
    own = encode(studio.luma("alpha"), exif=turned.tobytes())
    scan(write(drive, {"own.jpg": own, "other.jpg": studio.photo("beta")}))
    ids = {name: row["id"] for name, row in by_name(case).items()}
    with review(case, "--decode-limit", 3) as server:
        visitor = Visitor(server.link)
        upright = np.asarray(ImageOps.exif_transpose(Image.open(drive / "own.jpg")))
        assert np.abs(shown(visitor, ids["own.jpg"], "clear")[:, :, 0] - upright).mean() < 3
        for name, id_ in ids.items():
            status = (drive / name).stat()
            with (drive / name).open("r+b") as file:
                file.seek(status.st_size // 2)
                file.write(b"other pixels")
            os.utime(drive / name, ns=(status.st_atime_ns, status.st_mtime_ns))
            response = visitor.get(f"/pictures/{id_}/large?look=clear")
            assert (response.status, b"has changed" in response.data) == (409, True)
        write(drive, {"own.jpg": own})
        stuck, crashed = server.process.children()
        stuck.send_signal(signal.SIGSTOP)
        crashed.kill()
        wait_until(lambda: is_gone(crashed))
        answers = [visitor.get(f"/pictures/{ids['own.jpg']}/small?look=grey") for _ in range(4)]
        assert sorted(each.status for each in answers[:2]) == [200, 422]
        assert any(b"more than 3 seconds" in each.data for each in answers)
        assert [each.status for each in answers[2:]] == [200, 200]


def test_a_browser_shows_a_notice_for_a_changed_file_and_for_a_stuck_decoder(
    browser, scan, case, drive, studio
):
    def status_of(name):
        browser.get(server.link.replace("/?", f"/results/{ids[name]}?"))
        return wait_until(lambda: browser.execute_script(PICTURES_STATUS))

    names = ("sound.jpg", "changed.jpg", "stuck.jpg")
    scan(write(drive, {name: studio.photo("alpha", index) for index, name in enumerate(names)}))
    ids = {name: row["id"] for name, row in by_name(case).items()}
    write(drive, {"changed.jpg": studio.photo("beta")})
    with review(case, "--decode-limit", 3) as server:
        browser.get(server.link)
        with loading(browser):
            find(browser, "#look [value=clear]").click()
        assert (status_of("sound.jpg"), status_of("changed.jpg")) == (200, 409)
        for decoder in server.process.children():
            decoder.send_signal(signal.SIGSTOP)
        assert status_of("stuck.jpg") == 422
        for decoder in server.process.children():
            decoder.kill()


@pytest.mark.parametrize("kind", ["JPEG", "PNG", "WEBP", "tiled HEIF", "turned HEIF", "TIFF"])
def test_a_preview_lies_as_the_tested_luma_does(kind, studio):
    colour = np.stack([studio.luma("alpha") // each for each in (1, 2, 2)], axis=2)
    exif = Image.Exif()
    exif[ExifTags.Base.Orientation] = 6
    if kind.endswith("HEIF"):
        content = heif(
            colour,
            exif=exif.tobytes(),
            **({"tile_size": 256} if "tiled" in kind else {"bit_depth": 10}),
        )
    else:
        content = encode(colour, kind, exif=exif.tobytes())
    picture = open_picture(MemoryBytes(content))
    preview = picture.preview(192).resize((192, 128))
    luma = Image.fromarray(picture.luma).resize((192, 128))
    assert np.abs(np.asarray(preview.convert("L"), float) - np.asarray(luma)).mean() < 4
    assert preview.mode == ("L" if kind == "TIFF" else "RGB")


@pytest.mark.parametrize("turn", TURNS, ids=str)
def test_the_map_is_cut_mirrored_and_turned_with_the_picture(turn):
    """One region is marked on the map, and the same region is white on the sensor."""
    cells = [[Region(0, 0)] * 6 for _ in range(4)]
    cells[1][2] = Region(9, 9)
    sensor = np.zeros((400, 600), np.uint8)
    sensor[100:200, 200:300] = 255
    cut = sensor[50:350:2, 100:600:2]
    picture = np.rot90(cut[:, ::-1] if turn.mirrored else cut, turn.rotation // 90)
    transform = Transform((100, 50), 0.5, turn.mirrored, turn.rotation)
    regions = RegionMap(tuple(map(tuple, cells)), 0)
    laid = with_map(Image.fromarray(picture), regions, transform, picture.shape, sensor.shape)
    red, _, blue = np.asarray(laid, int).transpose(2, 0, 1)
    assert np.array_equal(blue - red > 20, picture > 0)
