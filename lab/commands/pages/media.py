"""Puts a page's pictures and sounds inside it, and compresses them until the page is small."""

import base64
import io
import mimetypes
import unicodedata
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
_KINDS = ("image/", "audio/", "video/")
#: A cell's attachments: for each name, the content by its MIME type, whole or as a list of lines.
Attachments = Mapping[str, Mapping[str, str | list[str]]]


def local_path(source: str) -> str | None:
    """The path that an address in HTML names; None if it lies on the network."""
    # Windows sends the user's credentials to any host that it so much as looks at.
    if source.startswith(("http:", "https:")) or is_network(unquote(source)):
        return None
    path = unquote(urlsplit(source).path)
    return None if is_network(path) else path


def _attachment(address: str, attached: Attachments) -> str | None:
    """The data URL for an address such as attachment:a.png, or None if there is no such file."""

    def plain(name: str) -> str:  # editors differ in what they escape, and macOS splits accents
        return unicodedata.normalize("NFC", unquote(name))

    name = address.removeprefix("attachment:")
    matches = (bundle for key, bundle in attached.items() if plain(name) in (key, plain(key)))
    if not (bundle := attached.get(name) or next(matches, None)):
        return None
    kind = next((kind for kind in bundle if kind.startswith(_KINDS)), next(iter(bundle)))
    content = "".join(bundle[kind])
    if "<" in content:  # SVG is stored as text by some editors, and as base64 by others
        return data_url(kind, content.encode())
    return f"data:{kind};base64,{''.join(content.split())}"


def _embed_attachments(soup: BeautifulSoup, attached: Attachments, notes: list[str]) -> None:
    for attribute in ("src", "href", "poster"):
        for tag in soup.select(f'[{attribute}^="attachment:"]:not(iframe)'):
            name = unquote(str(tag[attribute])).removeprefix("attachment:")
            if url := _attachment(str(tag[attribute]), attached):
                tag[attribute] = url
                if tag.name == "a":  # browsers save a data URL, but do not go to one
                    tag["download"] = name
            else:
                notes.append(f"The attachment {name:.200} is not in its cell. Paste it in again.")
                del tag[attribute]
                if tag.name == "img":
                    tag.replace_with(str(tag.get("alt") or name[:200]))


def embed(soup: BeautifulSoup, folder: Path, attached: Attachments, notes: list[str]) -> None:
    """Take in the pictures and sounds that HTML points to. Nothing is fetched from the network."""
    _embed_attachments(soup, attached, notes)
    for tag in soup.find_all([*TAGS, "iframe"], src=True):
        source = str(tag["src"])
        if source.startswith("data:") and tag.name != "iframe":
            continue
        name, path = unquote(source), local_path(source)
        remote, file = path is None, folder / (path or "")
        kind = mimetypes.guess_type(file.name)[0] or ""
        if not remote and kind.startswith(_KINDS) and file.is_file():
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
