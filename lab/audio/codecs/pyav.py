"""Decodes compressed sound with PyAV, packet by packet, and keeps time across damaged packets."""

import re
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from itertools import islice
from typing import Any

import numpy as np

from lab.audio.codecs.byte_range import STALE, XING, ByteRange, Reader, tag_length
from lab.audio.codecs.stream import BLOCK, Stream
from lab.core.checks import Array

#: Containers that hold their own sound. Playlists, which would open other files, are left out.
_CONTAINERS = "aac,ac3,aiff,amr,ape,asf,au,avi,caf,eac3,flac,matroska,mov,mp3,mpegts,ogg,w64,wav,wv"
#: These have no timestamps, so a loss is measured in bytes.
_BARE = ("aac", "ac3", "amr", "eac3", "mp3", "wav")
#: These round their timestamps or have no index, so a place in them is found by counting samples.
_COUNTED = ("aac", "matroska", "asf", "avi", "mpegts")
#: Tags that describe the container, and would be false of another.
_TECHNICAL = (
    *("encoder", "duration", "major_brand", "minor_version", "compatible_brands", "_stat"),
    *("handler_name", "vendor_id", "itunsmpb", "waveformatextensible", "replaygain"),
)
#: A jump of the clock beyond this many seconds is a new clock, not lost sound.
_LONGEST_GAP = 60
#: Even silence takes more bytes a second than this, so a header that implies fewer is wrong.
_LEAST_RATE = 50
#: Chosen: a checksum is right by chance once in 65,536 bytes, which is several frames.
_FLAC_ATTEMPTS = 8


def _crc16(byte: int) -> int:
    """FLAC's checksum of one byte, with the polynomial x¹⁶ + x¹⁵ + x² + 1."""
    remainder = byte << 8
    for _ in range(8):
        remainder = remainder << 1 ^ (0x18005 if remainder & 0x8000 else 0)
    return remainder


_CRC16 = [_crc16(byte) for byte in range(256)]


def open_container(part: ByteRange, stack: ExitStack) -> Any:
    """PyAV's container for a part, or None."""
    import av

    options: dict[str, Any] = {"container_options": {"format_whitelist": _CONTAINERS}}
    # Before version 19, PyAV refuses a file whose tags are not UTF-8 unless it is told not to.
    if int(av.__version__.partition(".")[0]) < 19:
        options["metadata_errors"] = "ignore"
    reader: Any = Reader(part)
    try:
        return stack.enter_context(av.open(reader, "r", **options))
    except (av.FFmpegError, OSError):
        return None


def describe(container: Any) -> tuple[dict[str, str], str]:
    """The tags, and the channel layout if the file names one."""
    if container is None or not container.streams.audio:
        return {}, ""
    track = container.streams.audio[0]
    found = {**(track.metadata if container.format.name == "ogg" else {}), **container.metadata}
    tags = {
        key.lower(): value.encode(errors="replace").decode()
        for key, value in found.items()
        if value and key.isascii() and not key.lower().startswith(_TECHNICAL)
    }
    if "author" in tags and "artist" not in tags:  # as AIFF calls it
        tags["artist"] = tags.pop("author")
    layout = track.codec_context.layout.name if track.codec_context else ""
    return tags, "" if layout.endswith(" channels") else layout


def _length(container: Any, track: Any, part: ByteRange) -> tuple[float, bool]:
    """The seconds that the header claims, and whether that is more than a guess."""
    kind = container.format.name
    if track.duration:
        head = part.at(tag_length(part.at(0, 10)), 1 << 14) if kind == "mp3" else b""
        counted = kind not in _BARE or bool(re.search(XING, head, re.DOTALL))
        return float(track.duration * track.time_base), counted
    try:
        hours, minutes, seconds = map(float, track.metadata["DURATION"].split(":"))
        return 3600 * hours + 60 * minutes + seconds, True
    except (KeyError, ValueError):  # a picture may outlast the sound
        return (container.duration or 0) / 1e6, len(container.streams) == 1


def decode(name: str, container: Any, part: ByteRange, offset: float) -> Stream | None:
    """The first sound track from `offset` seconds, or None if it cannot be decoded."""
    track = container.streams.audio[0]
    codec = track.codec_context
    if not (codec and codec.sample_rate and codec.layout.nb_channels and track.time_base):
        return None
    sr, (seconds, counted) = codec.sample_rate, _length(container, track, part)
    if codec.name in ("flac", "wavpack"):
        codec.options = {"err_detect": "crccheck+explode"}

    def blocks() -> Iterator[Array]:
        start, end = round(offset * sr), 0
        for position, block in _placed(container, part, stream, offset):
            end = position + block.shape[1]
            if end > start:
                yield block[:, max(0, start - position) :]
        stream.cut_off |= counted and 0 < end < (seconds - 0.25) * sr
        if counted and 0 < seconds < end / sr - 0.5:
            stream.notes.append(STALE)

    frames = round(seconds * sr) if 0 < seconds < part.size / _LEAST_RATE else None
    stream = Stream(name, sr, codec.layout.nb_channels, frames, blocks())
    if (count := len(container.streams.audio)) > 1:
        stream.notes.append(f"The file has {count} sound tracks. The first was read.")
    return stream


def _opus_length(packet: bytes) -> int:
    """The samples in an Opus packet at 48 kHz, from its first bytes (RFC 6716, section 3.1)."""
    sizes = [480, 960, 1920, 2880] * 3 + [480, 960] * 2 + [120, 240, 480, 960] * 4
    return sizes[packet[0] >> 3] * (1, 2, 2, packet[:2][-1] & 63)[packet[0] & 3]


def _flac_place(packet: bytes, block: int) -> int | None:
    """The first sample of a FLAC frame, from its header (RFC 9639, section 9.1.5)."""
    if len(packet) < 11 or packet[:2] not in (b"\xff\xf8", b"\xff\xf9"):
        return None
    ones = 8 - (packet[4] ^ 255).bit_length()  # the number is coded as in UTF-8
    number = packet[4] & 127 >> ones
    for byte in packet[5 : 4 + ones]:
        number = number << 6 | byte & 63
    return number if packet[1] & 1 else number * block


def _flac_ends(packet: bytes) -> Iterator[int]:
    """The lengths at which a FLAC frame's checksum is right (RFC 9639, section 9.3)."""
    checksum = 0
    for length, byte in enumerate(packet, 1):
        checksum = (checksum << 8 & 0xFFFF) ^ _CRC16[checksum >> 8 ^ byte]
        if not checksum:
            yield length


def _decoded(packet: Any, codec: Any) -> Any:
    """The frames in a packet.

    A FLAC packet includes whatever follows its frame, such as a tag or padding. PyAV 14 to 17
    then refuse all of it, so the frame is tried again alone.
    """
    import av

    try:
        return packet.decode()
    except av.FFmpegError:
        content = bytes(packet) if codec.name == "flac" else b""
        for end in islice(_flac_ends(content), _FLAC_ATTEMPTS):
            alone = av.Packet(content[:end])
            alone.pts, alone.time_base = packet.pts, packet.time_base
            with suppress(av.FFmpegError):
                if frames := codec.decode(alone):  # zeros have a right checksum too, and no frame
                    return frames
        raise


def _packets(container: Any, part: ByteRange, stream: Stream) -> Iterator[tuple[Any, int]]:
    """Each packet, and the bytes before it that the AAC reader has passed over without a word."""
    import av

    due = 0
    try:
        for packet in container.demux(container.streams.audio[0]):
            skipped = 0
            if container.format.name == "aac" and (head := bytes(packet)[:32]):
                found = due
                if part.at(due, len(head)) != head:
                    found = next(part.find(re.escape(head), due), due)
                is_tag = not due or part.at(due, 3) == b"ID3"
                skipped, due = 0 if is_tag else found - due, found + packet.size
            yield packet, skipped
        stream.cut_off |= due > 0 and bool(re.match(rb"\xff[\xf0\xf1\xf8\xf9]", part.at(due, 2)))
    except av.FFmpegError:
        stream.cut_off = True


def _placed(
    container: Any, part: ByteRange, stream: Stream, offset: float
) -> Iterator[tuple[int, Array]]:
    """Blocks with their places. Those well before `offset` are left out."""
    import av

    track, kind, sr = container.streams.audio[0], container.format.name, stream.sr
    codec, early = track.codec_context, (offset - 1) * sr  # the decoder settles in a second
    origin, layout = float((track.start_time or 0) * track.time_base), codec.layout
    if lost_start := 0 < origin < _LONGEST_GAP and _clock_starts_at_zero(part):
        origin = 0.0
    seeks = offset > 20 and not kind.startswith(_COUNTED)
    if seeks:
        try:
            container.seek(int((origin + offset - 1) / track.time_base), stream=track)
        except av.FFmpegError:
            return
    # A clock may wander by this many seconds with nothing lost.
    slack = 0.001 if kind == "flac" else 0.05
    position, due, size, bad_bytes = 0, None, 0, 0
    count = total_bytes = 0
    converter, converts = None, None
    for packet, skipped in _packets(container, part, stream):
        bad_bytes += skipped
        if codec.name == "opus" and sr == 48000 and sr < position < early and packet.size:
            frames: list[tuple[Any, Any]] = [
                (packet.pts and float(packet.pts * track.time_base), None)
            ]
        else:
            try:
                frames = [(frame.time, frame) for frame in _decoded(packet, codec)]
            except av.FFmpegError:
                bad_bytes += packet.size
                continue
            if kind == "flac" and frames:  # after damage, FFmpeg joins frames and misdates them
                place = _flac_place(bytes(packet), int.from_bytes(codec.extradata[2:4]))
                times = [None if place is None else place / sr, *[None] * len(frames)]
                frames = [(time, frame) for time, (_, frame) in zip(times, frames, strict=False)]
        count, total_bytes = count + 1, total_bytes + packet.size
        if kind == "asf":  # its clock wanders more as a packet holds more
            held = sum(frame.samples for _, frame in frames)
            slack = min(0.5, max(slack, 0.1, 2 * held / sr))
        for time, frame in frames:
            if seeks:
                position, seeks = round(((time or 0) - origin) * sr), False
            elif not size and (lost_start or bad_bytes):
                due, size = origin, frame.samples if frame and kind in _BARE else 0
            gap = 0.0 if time is None or due is None else time - due
            if kind in _BARE:
                gap = round(bad_bytes * count / max(1, total_bytes)) * size / sr
            if (bad_bytes or slack < gap) and 0 < gap < _LONGEST_GAP:
                packets = round(gap * sr / max(size, 1))
                whole = abs(packets * size - gap * sr) < 0.006 * sr and codec.name != "vorbis"
                lost = packets * size if whole else round(gap * sr)
                if lost and position + lost > offset * sr:
                    stream.losses.append((position / sr, lost / sr))
                for start in range(0, lost, BLOCK):
                    yield position + start, np.zeros((stream.channels, min(BLOCK, lost - start)))
                position += lost
            rate = sr if frame is None else frame.sample_rate
            length = _opus_length(bytes(packet)) if frame is None else frame.samples
            size, bad_bytes = round(length * sr / rate), 0
            time = due if time is None else time
            due = None if time is None else time + length / rate
            if frame is None or position + size < early:
                position += size
                continue
            if converts != (form := (frame.format.name, frame.layout.name, rate)):
                converter, converts = av.AudioResampler("dbl", layout, sr), form
            frame.pts = None
            for piece in converter.resample(frame) if converter else ():
                yield position, piece.to_ndarray().reshape(-1, stream.channels).T
                position += piece.samples
    stream.cut_off |= bad_bytes > 0 and not _ends_in_a_tag(part)


def _clock_starts_at_zero(part: ByteRange) -> bool:
    """Whether a late first packet means that sound is lost, not that it was cut from a stream."""
    if part.kind != "flac":
        return part.damaged
    position, last = tag_length(part.at(0, 10)) + 4, False
    while not last and len(head := part.at(position, 4)) == 4:  # past the blocks of metadata
        position, last = position + 4 + int.from_bytes(head[1:]), head[0] > 127
    return not re.match(rb"\xff[\xf8\xf9]..[^\x00]", part.at(position, 5), re.DOTALL)


def _ends_in_a_tag(part: ByteRange) -> bool:
    """Whether the last bytes are a tag or padding, which no decoder can be blamed for refusing."""
    tail = part.at(max(0, part.size - 128), 128)
    return tail.startswith(b"TAG") or b"APETAGEX" in tail or not any(tail)
