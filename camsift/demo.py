"""Plant simulated cameras' photos on a simulated drive, and find them with the real pipeline."""

import shlex
import tempfile
import zipfile
from pathlib import Path

import numpy as np
from PIL import Image

from camsift.audited import audited
from camsift.output.text import printable
from camsift.report.document import write_report
from camsift.scanning import ScanRequest, run_scan
from camsift.simulation import SimulatedCamera, drifted, encode, encode_clip, filmed
from prnu_core.errors import CamsiftError, SettingError
from prnu_core.examination.verdicts import Verdict

_FRAME = (1024, 1536)
_REFERENCES = 6
_STRENGTH = 0.0021  # gives scores from 100 to 2,000, as real cameras do
_NOTES = "The cameras and the drive are simulated. Nothing here comes from a real device."


def run_demo(folder: Path | None) -> None:
    if folder and folder.exists() and any(folder.iterdir()):
        raise SettingError(f"{folder} is not empty: give the demo a new folder")
    root = (folder or Path(tempfile.mkdtemp(prefix="camsift-demo-"))).resolve()
    print(printable(f"{_NOTES} They are in {root}") + "\n", flush=True)
    cameras = {
        "compact": SimulatedCamera(1, _FRAME, strength=_STRENGTH),
        "phone": SimulatedCamera(2, _FRAME, strength=_STRENGTH),
    }
    for number in range(_REFERENCES):
        _write(root / f"references/compact/flat-{number}.jpg", encode(cameras["compact"].flat()))
        scene = drifted(cameras["phone"].scene(), (0, 0) if number % 3 else (2, number - 1))
        _write(root / f"references/phone/scene-{number}.jpg", encode(scene))
    planted = _fill_drive(root / "drive", cameras)
    enrolled = [(name, str(root / "references" / name)) for name in cameras]
    run_scan(
        ScanRequest([str(root / "drive")], root / "case", cameras=enrolled, log_level="warning")
    )
    with audited(root / "case") as command:
        results = command.case.results.needing_examiner()
        matches = [each for each in results if each.verdict is Verdict.MATCH]
        found = {(match.uri, match.camera or "") for match in matches}
        report = root / "case/report.html"
        command.outcome = write_report(
            command.case,
            report,
            notes={"title": "Demonstration", "notes": _NOTES},
            details=[each.id for each in matches if each.id],
        )
    print(
        f"\nFound {len(found & planted)} of the {len(planted)} planted photos and clips,"
        f" and {len(found - planted)} that were not planted."
    )
    print(printable(f"The report: {report}"))
    review = shlex.join(["camsift", "review", "--case", str(root / "case")])
    print(printable(f"To look through the case in your browser: {review}"))
    if found != planted:
        raise CamsiftError(f"the scan and the planting differ in {sorted(found ^ planted)}")


def _fill_drive(drive: Path, cameras: dict[str, SimulatedCamera]) -> set[tuple[str, str]]:
    """Returns each planted photo's URI with its camera."""
    compact, phone = cameras["compact"], cameras["phone"]
    reduced = np.asarray(Image.fromarray(phone.scene()).resize((1152, 768)))
    carved = encode(compact.scene())
    photos = {
        "DCIM/IMG_0007.jpg": ("compact", encode(compact.scene())),
        "DCIM/IMG_0012.jpg": ("compact", encode(np.rot90(compact.scene()))),
        "recovered/f0031488.jpg": ("compact", carved[: len(carved) * 2 // 3]),
        "Documents/notes.txt": ("phone", encode(phone.scene(), "PNG")),
        "DCIM/PXL_0413.jpg": ("phone", encode(drifted(phone.scene(), (2, -1), turn=0.1))),
        "Messages/received-41.jpg": ("phone", encode(reduced)),
        "DCIM/VID_0420.mp4": ("phone", _clip(phone)),
    }
    for name, (_, content) in photos.items():
        _write(drive / name, content)
    strangers = [SimulatedCamera(seed, _FRAME) for seed in (3, 4, 5)]
    for number in range(30):
        _write(drive / f"Downloads/photo-{number:02}.jpg", encode(strangers[number % 3].scene()))
    _write(drive / "Downloads/icon.png", encode(strangers[0].scene()[:64, :64], "PNG"))
    _write(drive / "Downloads/broken.jpg", carved[:100])
    _write(drive / "Documents/list.txt", b"milk, bread\n")
    with zipfile.ZipFile(drive / "backup.zip", "w") as archive:
        archive.writestr("DCIM/IMG_0101.jpg", encode(phone.scene()))
        archive.writestr("DCIM/IMG_0102.jpg", encode(strangers[1].scene()))
    planted = {(str(drive / name), camera) for name, (camera, _) in photos.items()}
    return planted | {(f"{drive}/backup.zip!/DCIM/IMG_0101.jpg", "phone")}


def _clip(camera: SimulatedCamera) -> bytes:
    """A 16:9 mode with stabilisation."""
    shifts = np.random.default_rng(0).uniform(-8, 8, (12, 2))
    frames = (filmed(camera.scene(), (720, 1280), width=0.9, shift=tuple(by)) for by in shifts)
    return encode_clip(frames, crf="12", g="2", preset="veryfast")


def _write(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content)
