"""Reading and writing the files that a user names."""

from pathlib import Path

from app.errors import InvalidInputError, TooLargeError, UnreadableFileError


def read_file(path: Path, limit: int) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(limit + 1)
    except OSError as error:
        raise UnreadableFileError(f"Cannot read {path}: {error.strerror}.") from error
    if len(content) > limit:
        raise TooLargeError(f"{path} is over the limit of {limit:,} bytes.")
    return content


def write_file(path: Path, content: bytes) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
    except OSError as error:
        raise InvalidInputError(f"Cannot write {path}: {error.strerror}.") from error
