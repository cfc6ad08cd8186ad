"""A run's snapshots as a film of density and temperature."""

import shutil
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import chain
from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.backends.backend_agg import FigureCanvasAgg
from PIL import GifImagePlugin, Image

from kimsim.analysis.figures import maps
from kimsim.analysis.figures.style import publication_style
from kimsim.analysis.reading.run import Run
from kimsim.errors import InputError, KimsimError
from kimsim.io.atomic import replacing

FRAMES_PER_SECOND = 6.0
#: A GIF counts time in hundredths of a second, and browsers slow down delays under two of them.
FRAME_RATES = (0.1, 50.0)
_DOTS_PER_INCH = 160
_GIF_TRAILER = b";"


def default_path(run: Run) -> Path:
    """``NAME.mp4`` in the run's folder, or ``NAME.gif`` where there is no ffmpeg."""
    return run.path / f"{run.name}.{'mp4' if shutil.which('ffmpeg') else 'gif'}"


def write_movie(
    run: Run,
    path: str | Path,
    fps: float = FRAMES_PER_SECOND,
    on_frame: Callable[[], None] = lambda: None,
) -> None:
    """Write a frame for each snapshot to a .gif, or to an .mp4 if ffmpeg is installed.

    Stars mark the supernovae since the previous frame. `on_frame` is called after each frame.
    """
    path = Path(path)
    encode = {".gif": _write_gif, ".mp4": _write_mp4}.get(path.suffix.lower())
    if encode is None or path.is_dir():
        raise InputError(f"{path}: a movie needs a file name that ends in .mp4 or .gif")
    if encode is _write_mp4 and not shutil.which("ffmpeg"):
        raise InputError(f"{path}: an .mp4 needs ffmpeg on PATH; install it, or write a .gif")
    if not FRAME_RATES[0] <= fps <= FRAME_RATES[1]:
        slowest, fastest = FRAME_RATES
        raise InputError(f"a movie has {slowest:g} to {fastest:g} frames a second, not {fps:g}")
    with publication_style():
        picture = _first_picture(run)
        with replacing(path) as partial:
            path.parent.mkdir(parents=True, exist_ok=True)
            encode(_frames(run, picture, on_frame), partial, fps)


def _first_picture(run: Run) -> maps.DiskPicture:
    """The figure, with colours and a layout that then stay fixed."""
    last = run.snapshot(-1)
    densities = maps.density_range([run.snapshot(len(run.snapshots) // 2), last])
    picture = maps.DiskPicture(run, last, densities)
    picture.figure.set_dpi(_DOTS_PER_INCH)
    picture.figure.draw_without_rendering()
    picture.figure.set_layout_engine("none")
    return picture


def _frames(
    run: Run, picture: maps.DiskPicture, on_frame: Callable[[], None]
) -> Iterator[Image.Image]:
    """Draw the axes and colour bars once, and over them what changes."""
    figure, canvas = picture.figure, FigureCanvasAgg(picture.figure)
    title = figure.suptitle("")
    canvas.draw()
    background = canvas.copy_from_bbox(figure.bbox)
    previous = run.snapshot_times[0]
    for index, time in enumerate(run.snapshot_times):
        picture.show(run.snapshot(index))
        stars = [maps.mark_supernovae(axes, run, previous, time) for axes in picture.panels]
        canvas.restore_region(background)
        edges = [spine for axes in picture.panels for spine in axes.spines.values()]
        for artist in (*picture.images.values(), *edges, *stars, title):
            figure.draw_artist(artist)
        yield Image.frombytes("RGBA", canvas.get_width_height(), bytes(canvas.buffer_rgba()))
        for marks in stars:
            marks.remove()
        previous = time
        on_frame()


def _write_gif(frames: Iterator[Image.Image], path: Path, fps: float) -> None:
    first = next(frames)
    palette = Image.new("P", first.size)
    shades = dict.fromkeys(maps.COLORMAPS.values(), 116) | {"gray": 24}  # A GIF has 256 in all.
    colors = [colormaps[name](np.linspace(0, 1, n), bytes=True) for name, n in shades.items()]
    palette.putpalette(np.concatenate(colors)[:, :3].tobytes())
    # Frame by frame: Image.save would hold the whole movie in memory.
    with path.open("wb") as file:
        header, _ = GifImagePlugin.getheader(palette, info={"loop": 0})
        file.writelines(header)
        for frame in chain([first], frames):
            indexed = frame.convert("RGB").quantize(palette=palette, dither=Image.Dither.NONE)
            file.writelines(GifImagePlugin.getdata(indexed, duration=round(1000 / fps, -1)))
        file.write(_GIF_TRAILER)


def _write_mp4(frames: Iterator[Image.Image], path: Path, fps: float) -> None:
    first = next(frames)
    command = [
        *("ffmpeg", "-y", "-loglevel", "error", "-f", "rawvideo", "-pix_fmt", "rgba"),
        *("-video_size", f"{first.width}x{first.height}", "-framerate", str(fps), "-i", "-"),
        # Most players take only this pixel format, which needs even sides.
        *("-vf", "pad=ceil(iw/2)*2:ceil(ih/2)*2:color=white", "-pix_fmt", "yuv420p"),
        *("-f", "mp4", str(path.absolute())),
    ]
    with tempfile.TemporaryFile() as log:
        # If ffmpeg fails, the pipe breaks; its own message says why.
        with (
            suppress(BrokenPipeError),
            subprocess.Popen(command, stdin=subprocess.PIPE, stderr=log) as ffmpeg,
        ):
            assert ffmpeg.stdin is not None
            ffmpeg.stdin.write(first.tobytes())
            for frame in frames:
                ffmpeg.stdin.write(frame.tobytes())
        if ffmpeg.wait() != 0:
            log.seek(0)
            cause = " ".join(log.read().decode(errors="replace").split())
            raise KimsimError(f"ffmpeg failed: {cause}. A .gif needs no ffmpeg.")
