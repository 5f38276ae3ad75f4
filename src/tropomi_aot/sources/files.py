"""An input file, as a manifest records it."""

from pathlib import Path

from tropomi_aot.core.errors import InputError
from tropomi_aot.core.settings import Settings, fingerprint
from tropomi_aot.io.s5p.names import ProductName

Identity = tuple[str, int, int | str]


class InputFile(Settings):
    """Where a file is, and enough about it to notice when it is replaced."""

    name: str
    size_bytes: int
    folder: str = ""
    """Below the folder that the campaign file names."""
    modified_s: int = 0
    id: str | None = None
    """In the catalogue, for a file that is to be downloaded."""
    checksum: str | None = None
    """As the catalogue gives it, such as 'md5:' and the digest."""
    s3_path: str = ""
    """/BUCKET/KEY in the service's object store."""
    known_as: str = ""
    """The name that Sentinel-5P gave the product, where the file has another."""
    member: str | None = None
    """For a zip archive the product's name in it, and for another compressed file ''."""
    parts: tuple["InputFile", ...] = ()
    """Further cut-outs of the same product, which hold other pixels."""
    gone: bool = False
    """The source no longer has it. It stays in the plan for the work that was made from it."""

    @classmethod
    def on_disk(cls, path: Path, root: Path) -> "InputFile":
        """Describe `root` itself, or a file below it."""
        try:
            status = path.stat()
        except FileNotFoundError as error:
            raise InputError(path, "no such file") from error
        except OSError as error:
            raise InputError(path, f"cannot be read: {error.strerror}") from error
        folder = "" if path == root else path.parent.relative_to(root).as_posix()
        size_bytes, modified_s = status.st_size, int(status.st_mtime)
        return cls(name=path.name, size_bytes=size_bytes, folder=folder, modified_s=modified_s)

    def path(self, root: Path) -> Path:
        """Undo `on_disk`."""
        return root / self.folder / self.name if self.folder else root

    @property
    def identity(self) -> Identity:
        """What stays the same when the file is moved, and changes when it is replaced."""
        if self.parts:
            stamps = self.modified_s, [part.identity for part in self.parts]
            return self.name, self.size_bytes, fingerprint(stamps)
        return self.name, self.size_bytes, self.checksum or self.modified_s

    @property
    def pieces(self) -> list["InputFile"]:
        """Itself alone, and its `parts`."""
        return [self.model_copy(update={"parts": ()}), *self.parts] if self.parts else [self]

    @property
    def is_unproven(self) -> bool:
        """Whether it is a download that nothing but its name and size identifies."""
        return bool(self.id) and not (self.checksum or self.modified_s)

    @property
    def product_name(self) -> str:
        """Its name, or for a Sentinel-5P file that has been renamed or packed the original one."""
        return self.known_as or self.name

    @property
    def parsed(self) -> ProductName:
        """The fields in the name of a Sentinel-5P file."""
        parsed = ProductName.parse(self.product_name)
        if parsed is None:
            raise InputError(self.name, "is not the name of a Sentinel-5P file")
        return parsed


Found = tuple[ProductName, InputFile]


def shown(file: InputFile) -> str:
    """Name a file by its place in the archive."""
    place = f"{file.folder}/{file.name}".removeprefix("./")
    return f"{place}!{file.member}" if file.member else place
