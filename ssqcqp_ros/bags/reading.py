"""Reading ROS 1 and ROS 2 bags, a message at a time."""

import re
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from rosbags import rosbag1, rosbag2
from rosbags.interfaces import Connection, MessageDefinitionFormat
from rosbags.typesys import Stores, get_types_from_idl, get_types_from_msg, get_typestore
from rosbags.typesys.store import Typestore

from ssqcqp_ros.bags.compressed import plain_file, plain_message, plain_name
from ssqcqp_ros.bags.recordings_folder import pieces_of, recordings_in
from ssqcqp_ros.bags.salvage import SalvageReader, is_cut_short
from ssqcqp_ros.bags.store import standard_types
from ssqcqp_ros.errors import InputError

_READERS = {".bag": rosbag1.Reader, ".mcap": rosbag2.Reader, ".db3": rosbag2.Reader}


class BagEntry(NamedTuple):
    """A message, with its topic and when it was recorded."""

    topic: str
    time: float
    message: Any


class Bag:
    """A bag's parts, in order. Only the types of the topics that are read need to be known."""

    def __init__(self, path: Path, stack: ExitStack) -> None:
        self.path = path
        self.notes: list[str] = []
        self._stores: dict[str, Typestore] = {}
        with self._errors():
            self._parts = self._open_parts(stack)
            for part in self._parts:
                part.open()
                stack.callback(part.close)
        connections = [c for part in self._parts for c in part.connections if c.msgcount]
        self.topics: dict[str, str] = {c.topic: c.msgtype for c in connections}

    def read(self, topics: Collection[str]) -> Iterator[BagEntry]:
        """Yield the messages of some topics."""
        with self._errors():
            for part in self._parts:
                if not (connections := [c for c in part.connections if c.topic in topics]):
                    continue
                for connection, time, data in part.messages(connections):
                    store = self._store(connection)
                    if isinstance(part, rosbag1.Reader):
                        message = store.deserialize_ros1(data, connection.msgtype)
                    else:
                        message = store.deserialize_cdr(plain_message(data), connection.msgtype)
                    yield BagEntry(connection.topic, time / 1e9, message)

    def start(self) -> float:
        """Return the time of the first message; zero if there is none."""
        with self._errors():
            messages = (one for part in self._parts for one in part.messages(part.connections))
            return next((time / 1e9 for _, time, _ in messages), 0.0)

    def _open_parts(self, stack: ExitStack) -> list[Any]:
        path = self.path
        if not path.exists():
            raise InputError(
                f"{path}: no such bag; give a rosbag2 folder, or a .mcap, .db3 or .bag file"
            )
        folder = path.parent if path.name == "metadata.yaml" else path
        files = sorted(folder.iterdir(), key=_numbered) if folder.is_dir() else [path]
        files = [file for file in files if plain_name(file).suffix in _READERS]
        if (folder / "metadata.yaml").exists() and not any(map(is_cut_short, files)):
            return [rosbag2.Reader(folder)]
        if not files and (recordings := recordings_in(folder)):
            raise InputError(
                f"{path}: this holds a recording for each start; name one, such as {recordings[-1]}"
            )
        if not files:
            raise InputError(
                f"{path}: this is no bag; give a rosbag2 folder, or a .mcap, .db3 or .bag file"
            )
        # `ros2 bag play` leaves a decompressed copy beside each part.
        files = [
            file for file in files if file == plain_name(file) or plain_name(file) not in files
        ]
        return [self._reader(plain_file(file, stack)) for file in files]

    def _reader(self, file: Path) -> Any:
        if not is_cut_short(file):
            return _READERS[file.suffix](file)
        self.notes.append(f"{file.name} is cut short; it is read as far as it is whole")
        return SalvageReader(file)

    def _store(self, connection: Connection) -> Typestore:
        """Return the bag's own definition of a type, or failing that the standard one."""
        kind, definition = connection.msgtype, connection.msgdef
        if definition.format == MessageDefinitionFormat.NONE or not definition.data:
            return standard_types()
        if kind not in self._stores:
            store = self._stores[kind] = get_typestore(Stores.EMPTY)
            if definition.format == MessageDefinitionFormat.MSG:
                store.register(get_types_from_msg(definition.data, kind))
            else:
                texts = filter(str.strip, re.split(r"={80}\nIDL: .*\n", definition.data))
                store.register(
                    {name: t for text in texts for name, t in get_types_from_idl(text).items()}
                )
        return self._stores[kind]

    @contextmanager
    def _errors(self) -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        # Damage surfaces in SQLite, zstd, lz4, struct and YAML, each with errors of its own.
        except Exception as error:
            cause = " ".join(str(error).split())[:200] or type(error).__name__
            raise InputError(
                f"{self.path}: the bag is damaged ({cause}); try `ros2 bag reindex`, "
                "`rosbag reindex` or `mcap recover`"
            ) from None


class PiecedBag(Bag):
    """The pieces of a recording. There may be thousands, so only one is open at a time."""

    def __init__(self, path: Path, pieces: list[Path]) -> None:
        self.path, self.pieces, self.notes, self.topics = path, pieces, [], {}
        for piece in pieces:
            with open_bag(piece) as bag:
                self.notes += bag.notes
                self.topics |= bag.topics

    def read(self, topics: Collection[str]) -> Iterator[BagEntry]:
        for piece in self.pieces:
            with open_bag(piece) as bag:
                yield from bag.read(topics)

    def start(self) -> float:
        with open_bag(self.pieces[0]) as bag:
            return bag.start()


@contextmanager
def open_bag(path: Path) -> Iterator[Bag]:
    # A crash can leave the folder of a last piece with nothing in it.
    if pieces := [piece for piece in pieces_of(path) if any(piece.iterdir())]:
        yield PiecedBag(path, pieces)
        return
    with ExitStack() as stack:
        yield Bag(path, stack)


def _numbered(path: Path) -> list[tuple[int, str]]:
    """Sort part 10 after part 9."""
    return [
        (int(word), "") if word.isdigit() else (-1, word) for word in re.split(r"(\d+)", path.name)
    ]
