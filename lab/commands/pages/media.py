"""Puts a page's pictures and sounds inside it, and compresses them until the page is small."""

import base64
import io
import mimetypes
from collections.abc import Mapping
from pathlib import Path
from urllib.parse import unquote, urlsplit

import soundfile
import soxr
from bs4 import BeautifulSoup
from PIL import Image

from lab.audio.preview import audible, data_url, mp3_bytes
from lab.core.source_names import is_network

LIMIT = 10_000_000  # bytes
#: Tried in turn on a page over the limit: kbit/s of sound, and pixels and quality of pictures.
STEPS = [(64, 1800, 85), (32, 1400, 70), (16, 1100, 55), (8, 800, 40)]
TAGS = ["img", "audio", "video", "source"]


def local_path(source: str) -> str | None:
    """The path that an address in HTML names; None if it lies on the network."""
    # Windows sends the user's credentials to any host that it so much as looks at.
    if source.startswith(("http:", "https:")) or is_network(unquote(source)):
        return None
    path = unquote(urlsplit(source).path)
    return None if is_network(path) else path


def embed(
    soup: BeautifulSoup, folder: Path, attached: Mapping[str, Mapping[str, str]], notes: list[str]
) -> None:
    """Take in the pictures and sounds that HTML points to. Nothing is fetched from the network."""
    for tag in soup.find_all([*TAGS, "iframe"], src=True):
        source = str(tag["src"])
        if source.startswith("data:") and tag.name != "iframe":
            continue
        name, path = unquote(source), local_path(source)
        remote, file = path is None, folder / (path or "")
        kind = mimetypes.guess_type(file.name)[0] or ""
        if bundle := attached.get(name.removeprefix("attachment:")):
            tag["src"] = "data:{};base64,{}".format(*next(iter(bundle.items())))
        elif not remote and kind.startswith(("image/", "audio/", "video/")) and file.is_file():
            tag["src"] = data_url(kind, file.read_bytes())
        else:
            why = "is on the network" if remote else "is no picture or sound on this computer"
            notes.append(f"{name:.200} {why}, so the page only links to it.")
            link = soup.new_tag("a", href=source)
            link.string = str(tag.get("alt") or name[:200])
            tag.replace_with(link)


def _compressed(source: str, kbps: int, pixels: int, quality: int) -> str:
    head, _, text = source.partition(";base64,")
    try:
        content = io.BytesIO(base64.b64decode(text))
        if head.startswith("data:audio/"):
            samples, sr = soundfile.read(content, always_2d=True)
            x = audible(samples.T, sr, gain=1)
            if kbps < 32 and sr > 16000:  # MP3 goes this low only at low sample rates
                x, sr = soxr.resample(x.mean(axis=0), sr, 16000), 16000
            return data_url("audio/mpeg", mp3_bytes(x, sr, kbps))
        with Image.open(content) as image:
            if getattr(image, "is_animated", False):
                return source
            picture, buffer = image.convert("RGBA"), io.BytesIO()
        picture.thumbnail((pixels, 4 * pixels))
        picture.save(buffer, "webp", quality=quality)
        return data_url("image/webp", buffer.getvalue())
    except (ValueError, OSError, soundfile.SoundFileError):  # such as SVG or a film
        return source


def fitted(soup: BeautifulSoup, notes: list[str]) -> str:
    """A page's text, under the limit."""
    originals = [(tag, str(tag["src"])) for tag in soup.find_all(TAGS, src=True)]
    if len((text := str(soup)).encode()) < LIMIT:
        return text
    for kbps, pixels, quality in STEPS:
        for tag, source in originals:
            if len(smaller := _compressed(source, kbps, pixels, quality)) < len(tag["src"]):
                tag["src"] = smaller
                del tag["type"]
        if (size := len((text := str(soup)).encode())) < LIMIT:
            notes.append(f"To fit the page, pictures were compressed, and sound to {kbps} kbit/s.")
            return text
    raise ValueError(
        f"The page would take {size / 1e6:.0f} MB even when compressed, and the limit is "
        f"{LIMIT / 1e6:.0f} MB. Split the notebook, or clear its largest outputs."
    )
