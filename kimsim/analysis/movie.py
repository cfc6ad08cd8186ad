"""A run's snapshots, or a 3D run's slices, as a film."""

import shutil
import subprocess
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import chain
from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgba_array
from PIL import GifImagePlugin, Image

from kimsim.analysis.errors import MissingData
from kimsim.analysis.figures import maps, particle_marks
from kimsim.analysis.figures.color_scales import ColorScale, FieldRange
from kimsim.analysis.figures.snapshot_figures import DiskPicture, usual_fields
from kimsim.analysis.figures.style import fix_layout, publication_style
from kimsim.analysis.progress import tracked
from kimsim.analysis.reading.run import RunOrPath, open_run
from kimsim.analysis.reading.scene import Frames
from kimsim.analysis.reading.span import Span
from kimsim.arguments import number_in
from kimsim.errors import InputError, KimsimError
from kimsim.io.atomic import replacing

FRAMES_PER_SECOND = 6.0
#: A GIF counts time in hundredths of a second, and browsers slow down delays under two of them.
_SLOWEST, _FASTEST = 0.1, 50.0
_DOTS_PER_INCH = 160
_GIF_TRAILER = b";"


def default_path(run: RunOrPath, field: str | None = None) -> Path:
    """``NAME.mp4`` or ``NAME.FIELD.mp4`` in the run's folder; .gif where there is no ffmpeg."""
    run = open_run(run)
    parts = run.name, field, "mp4" if shutil.which("ffmpeg") else "gif"
    return run.path / ".".join(filter(None, parts))


def frames_in(run: RunOrPath, span: Span) -> list[int]:
    """The indices of a run's `Frames` within a span."""
    run = open_run(run)
    frames, (start, end) = Frames(run), span.in_myr(run.config)
    # Output comes a little after its time, so each end takes the frame nearest to it.
    first = frames.index(max(start or 0.0, 0.0))
    last = frames.count - 1 if end is None or end == np.inf else frames.index(end)
    times = frames.times
    if (start is not None and start > times[-1]) or (end is not None and end < times[0]):
        raise MissingData(
            f"{run.path} has no frames {span}: they run from {times[0]:g} to {times[-1]:g} Myr, "
            f"which is orbit {times[-1] / run.config.orbital_period:.3g}"
        )
    return list(range(first, last + 1))


def write_movie(
    run: RunOrPath,
    path: str | Path,
    fps: float = FRAMES_PER_SECOND,
    on_frame: Callable[[], None] = lambda: None,
    *,
    field: str | None = None,
    limits: Sequence[float] | None = None,
    field_lines: bool | None = None,
    start: float | None = None,
    end: float | None = None,
    orbits: Sequence[float] | None = None,
) -> None:
    """Write a .gif, or an .mp4 if ffmpeg is installed, of a run's snapshots or 3D slices.

    It shows one ``field``, or else those of `figures.disk`. ``limits`` are the ends of that field's
    colour scale, or else of the density's. It runs from ``start`` to ``end`` in Myr, or over the
    two ``orbits``. Stars mark the supernovae since the previous frame, and `on_frame` is called
    after each. ``field_lines`` are as for `figures.disk`.
    """
    run, path = open_run(run), Path(path)
    suffix = path.suffix.lower()
    if suffix not in (".gif", ".mp4") or path.is_dir():
        raise InputError(f"{path}: a movie needs a file name that ends in .mp4 or .gif")
    if suffix == ".mp4" and not shutil.which("ffmpeg"):
        raise InputError(f"{path}: an .mp4 needs ffmpeg on PATH; install it, or write a .gif")
    fps = number_in("fps", fps, "1/s")
    if not _SLOWEST <= fps <= _FASTEST:
        raise InputError(f"a movie has {_SLOWEST:g} to {_FASTEST:g} frames a second, not {fps:g}")
    frames, indices = Frames(run), frames_in(run, Span(start, end, orbits))
    fields = (field,) if field else usual_fields(run.config)
    scales = _color_scales(frames, indices, fields, {field or "n": limits})
    with publication_style(), replacing(path) as partial:
        picture = DiskPicture(frames[indices[-1]], scales, field_lines)
        fix_layout(picture.figure, _DOTS_PER_INCH)
        path.parent.mkdir(parents=True, exist_ok=True)
        images = _draw(frames, indices, picture, on_frame)
        if suffix == ".gif":
            _write_gif(images, partial, fps, [scale.colormap for scale in scales.values()])
        else:
            _write_mp4(images, partial, fps)


def _color_scales(
    frames: Frames,
    indices: Sequence[int],
    fields: Sequence[str],
    limits: Mapping[str, Sequence[float] | None],
) -> dict[str, ColorScale]:
    """From every frame: a remnant may be hot in only one."""
    first, ranges = frames[indices[0]], {}
    for name in fields:
        maps.check_field(name, first)
        ranges[name] = FieldRange(name, first.edge_on[name].attrs["units"])
        ranges[name].scale(limits.get(name))  # Refuses bad limits before all is read.
    for index in indices:
        for view in frames[index].views.values():
            for name, found in ranges.items():
                found.include(view[name])
    return {name: found.scale(limits.get(name)) for name, found in ranges.items()}


def _draw(
    frames: Frames, indices: Sequence[int], picture: DiskPicture, on_frame: Callable[[], None]
) -> Iterator[Image.Image]:
    """Draw the axes and colour bars once, and over them what changes."""
    figure, canvas = picture.figure, FigureCanvasAgg(picture.figure)
    title = figure.suptitle("")
    canvas.draw()
    background = canvas.copy_from_bbox(figure.bbox)
    edges = [spine for image in picture.images.values() for spine in image.axes.spines.values()]
    for index in tracked(indices, "Drawing frames"):
        scene, previous = frames[index], frames.times[max(index - 1, 0)]
        picture.show(scene)
        stars = [
            maps.mark_supernovae(image.axes, scene, scene.views[view][name], previous)
            for (view, name), image in picture.images.items()
        ]
        canvas.restore_region(background)
        for artist in (*picture.images.values(), *picture.overlays, *edges, *stars, title):
            figure.draw_artist(artist)
        yield Image.frombytes("RGBA", canvas.get_width_height(), bytes(canvas.buffer_rgba()))
        for marks in stars:
            marks.remove()
        on_frame()


def _write_gif(
    frames: Iterator[Image.Image], path: Path, fps: float, scales: Sequence[str]
) -> None:
    first = next(frames)
    palette = Image.new("P", first.size)
    shades = dict.fromkeys(scales, 232 // len(scales)) | {"gray": 21}  # A GIF has 256 in all.
    colors = [colormaps[name](np.linspace(0, 1, n), bytes=True) for name, n in shades.items()]
    colors.append((255 * to_rgba_array(list(particle_marks.COLORS.values()))).astype(np.uint8))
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
        ffmpeg = subprocess.Popen(command, stdin=subprocess.PIPE, stderr=log)
        # If ffmpeg fails, the pipe breaks; its own message says why.
        with suppress(BrokenPipeError), ffmpeg:
            assert ffmpeg.stdin is not None
            ffmpeg.stdin.writelines(frame.tobytes() for frame in chain([first], frames))
        if ffmpeg.wait() != 0:
            log.seek(0)
            cause = " ".join(log.read().decode(errors="replace").split())
            raise KimsimError(f"ffmpeg failed: {cause}. A .gif needs no ffmpeg.")
