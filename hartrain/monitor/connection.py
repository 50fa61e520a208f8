"""One port, kept open for ever by a thread of its own."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable
from contextlib import closing
from queue import SimpleQueue
from typing import Any

from codegen.link.frames import FRAME_BYTES, Decoder, Message

RETRY_SECONDS = 1.0
DEAD_SECONDS = 10.0  # without a message, the port is opened afresh

# With the port's URL: a message, None for having connected, or why it is not connected.
News = tuple[str, Message | str | None]


class Connection(threading.Thread):
    def __init__(self, url: str, open_port: Callable[[str], Any], news: SimpleQueue[News]) -> None:
        super().__init__(name=url, daemon=True)
        self.url, self._open_port, self._news = url, open_port, news
        self._outbox: SimpleQueue[Message] = SimpleQueue()
        self._must_stop = threading.Event()

    def send(self, message: Message) -> None:
        self._outbox.put(message)

    def stop(self) -> None:
        self._must_stop.set()

    def run(self) -> None:
        while not self._must_stop.is_set():
            try:
                with closing(self._open_port(self.url)) as port:
                    self._carry(port)
            except Exception as error:  # whatever a driver throws, the watch goes on
                self._news.put((self.url, str(error).removeprefix(f"{self.url}: ") or type(error).__name__))
                self._must_stop.wait(RETRY_SECONDS)

    def _carry(self, port: Any) -> None:
        while not self._outbox.empty():
            self._outbox.get()  # meant for the last connection; the device may have been reset since
        decoder, heard_at, is_heard = Decoder(), time.monotonic(), False
        while not self._must_stop.is_set() or not self._outbox.empty():
            while not self._outbox.empty():
                # The zeros finish any false frame that noise has started in the device's parser.
                port.write(bytes(self._outbox.get()).ljust(2 * FRAME_BYTES, b"\0"))
            for message in decoder.feed(port.read(port.in_waiting or 1)):
                if not is_heard:
                    self._news.put((self.url, None))
                heard_at, is_heard = time.monotonic(), True
                self._news.put((self.url, message))
            if time.monotonic() - heard_at > DEAD_SECONDS:
                raise OSError("the port is open, but no hartrain firmware speaks on it")
