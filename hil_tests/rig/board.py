"""What the emulated boards have in common, and the ways to connect them."""

import select
import socket
import threading
from contextlib import contextmanager, suppress
from itertools import groupby

from codegen.link.frames import Decoder
from codegen.link.messages import Alarm, Report


class EmulatedBoard:
    """A subclass has `now` in seconds, `bus`, `analog`, `is_alarm_on`, `is_buzzer_on`, `write(bytes)`
    into its UART, `reset(loses_power)` and `_run_until(moment)`."""

    def __init__(self):
        self.is_button_down = self.is_worn_pin_low = False
        self.messages = []  # all that it has sent
        self._decoder = Decoder()
        self._sent = bytearray()

    def run(self, seconds):
        """Returns the bytes that it sent meanwhile."""
        self._run_until(self.now + seconds)
        sent = bytes(self._sent)
        self._sent.clear()
        self.messages += self._decoder.feed(sent)
        return sent

    def run_until(self, condition, seconds=30, step=0.01):
        deadline = self.now + seconds
        while not condition():
            assert self.now < deadline, f"waited in vain; the last report is {self.reports[-1:]}"
            self.run(step)

    def send(self, message):
        self.write(bytes(message))

    def press_button(self):
        for self.is_button_down in (True, False):
            self.run(0.1)

    def of_kind(self, kind):
        return [message for message in self.messages if message.kind == kind]

    @property
    def reports(self):
        return [report for report in map(Report.parse, self.messages) if report]

    @property
    def faults(self):
        """Each that was reported, once for as long as it lasted."""
        return [fault for fault, _ in groupby(report.fault for report in self.reports)]

    @property
    def alarms(self):
        return [alarm for alarm in map(Alarm.parse, self.messages) if alarm]


def run_linked(left, right, seconds, is_up=True, step=0.02):
    """Two boards with their UARTs crossed."""
    end = left.now + seconds
    while left.now < end:
        moment = left.now + step
        for board, other in ((left, right), (right, left)):
            sent = board.run(moment - board.now)
            if is_up:
                other.write(sent)


@contextmanager
def served(board, step=0.005, wire=lambda data: data, each_step=lambda: None):
    """Yields a pyserial URL for the board's UART. `wire` may spoil what passes, in either direction."""
    stopped, errors = threading.Event(), []

    def talk(connection):
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        while not stopped.is_set():
            if select.select([connection], [], [], 0.002)[0]:
                if not (data := connection.recv(4096)):
                    return
                board.write(wire(data))
            each_step()
            connection.sendall(wire(board.run(step)))

    def serve(listener):
        try:
            while not stopped.is_set():
                if select.select([listener], [], [], 0.02)[0]:
                    with listener.accept()[0] as connection, suppress(ConnectionError):
                        talk(connection)
        except Exception as error:
            errors.append(error)

    with socket.create_server(("127.0.0.1", 0)) as listener:
        thread = threading.Thread(target=serve, args=(listener,))
        thread.start()
        try:
            yield f"socket://127.0.0.1:{listener.getsockname()[1]}"
        finally:
            stopped.set()
            thread.join()
    if errors:
        raise errors[0]
