"""The real monitor in a thread, with a screen that keeps what it is told."""

import threading
import time
from contextlib import contextmanager, nullcontext

from codegen.link.device import open_port
from hartrain.monitor.log import Log
from hartrain.monitor.loop import Monitor
from hartrain.monitor.watch import Watch


class Carer:
    opened = staticmethod(nullcontext)

    def __init__(self, watch, clock):
        self.watch, self.events, self._answers, self._clock = watch, [], [], clock

    def tell(self, event, details):
        self.events.append(details | {"at": self._clock()})

    def draw(self, *_):
        pass

    def answers(self):
        while self._answers:
            yield self._answers.pop()

    def answer(self):
        self._answers.append(self.watch.unanswered()[0])

    def told(self, event):
        """The devices' numbers, and the alarms' names."""
        return [
            (int(each["device"][-8:], 16), each["alarm"]) for each in self.events if each["event"] == event
        ]

    def hears(self, *numbers):
        return all(number in self.watch.devices and self.watch.devices[number].state for number in numbers)


@contextmanager
def watching(urls, log_path, silent_seconds=600, clock=time.monotonic):
    """`clock` stamps the events."""
    carer, must_stop = Carer(Watch(urls, time.monotonic(), silent_seconds), clock), threading.Event()
    monitor = Monitor(carer.watch, carer, Log(log_path), None)
    thread = threading.Thread(target=monitor.run, args=(open_port, must_stop.is_set), daemon=True)
    thread.start()
    try:
        yield carer
    finally:
        must_stop.set()
        thread.join()
