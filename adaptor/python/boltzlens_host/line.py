"""A Live link that never waits for its viewer.

ParaView's link asks the viewer for its wishes, and blocks until they come: for ever, if the viewer
has stopped serving the socket, as it does after File > Disconnect. So this one keeps a question
ahead. It asks the first by hand, and from then on lets ParaView ask only when the answer to the
previous question is already waiting, to be read in place of the new one's.
"""

from __future__ import annotations

import contextlib
import os
import select
import socket
import struct
import time

from paraview import servermanager
from paraview.modules.vtkRemotingLive import vtkLiveInsituLink
from vtkmodules.vtkParallelCore import vtkMultiProcessStream

from . import channels, plan

_CALL_TAG, _UPDATE_CALL, _ID_MAP_TAG = 1, 8800, 8013  # as in vtkLiveInsituLink.cxx
_PATIENCE = 10  # seconds, for a viewer that stops in the middle of a message
_LONGEST_RESPITE = 3  # seconds
_TCP_USER_TIMEOUT = 18  # Linux's option, which not every build of Python names


def _sockets() -> set[tuple[int, str]]:
    """This process's sockets, each as its descriptor and a name that is never used again."""
    found = {(int(file), _name(int(file))) for file in os.listdir("/proc/self/fd")}
    return {(file, name) for file, name in found if name.startswith("socket:")}


def _name(file: int) -> str:
    try:
        return os.readlink(f"/proc/self/fd/{file}")
    except OSError:
        return ""


def _packed(value: float | int, layout: str) -> bytes:
    """A number as vtkMultiProcessStream holds it, behind a type code that varies with VTK."""
    stream = vtkMultiProcessStream()
    stream.Push([value], 1)
    byte_order, code = stream.GetRawData()[:2]
    return struct.pack(f"=BB{layout}", byte_order, code, value)


def _first_question() -> bytes:
    """What vtkLiveInsituLink::InsituUpdate sends: a remote call, and an empty map of ids."""
    moment = _packed(0.0, "d") + _packed(0, "i")[1:]
    call = struct.pack("<4i", _UPDATE_CALL, len(moment), 0, 0) + moment
    messages = (_CALL_TAG, call), (_ID_MAP_TAG, bytes(4))
    return b"".join(struct.pack("=2i", tag, len(data)) + data for tag, data in messages)


class Line:
    """A connection to a viewer."""

    def __init__(self, link: vtkLiveInsituLink, file: int) -> None:
        self._link = link
        self._file, self._name = file, _name(file)
        self._socket = socket.socket(fileno=os.dup(file))
        self._socket.setblocking(True)
        timeval = struct.pack("2l", _PATIENCE, 0)
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVTIMEO, timeval)
        self._asked = self._last_silent = time.monotonic()
        with contextlib.suppress(OSError):
            self._socket.sendall(_first_question())

    def is_open(self) -> bool:
        """ParaView closes its descriptor when it meets an error."""
        return _name(self._file) == self._name

    def is_paused(self) -> bool:
        return self.is_open() and bool(self._link.GetSimulationPaused())

    def silence(self) -> float:
        """The seconds for which a question has gone unanswered."""
        return 0 if self.has_answer() else time.monotonic() - self._asked

    def is_ready(self) -> bool:
        """A viewer that was slow to answer is then left alone for as long again, for its user."""
        if not self.has_answer():
            return False
        slowness = min(self._last_silent - self._asked, _LONGEST_RESPITE)
        return time.monotonic() >= self._last_silent + slowness

    def has_answer(self, seconds: float = 0) -> bool:
        """Waits for one for up to `seconds`. Closes the line if the viewer has."""
        waiting = select.poll()
        waiting.register(self._file, select.POLLIN | select.POLLRDHUP)
        while self.is_open() and (events := waiting.poll(1000 * seconds)):
            if events[0][1] != select.POLLIN:
                self.close()
            elif self._socket.recv(4, socket.MSG_PEEK) == struct.pack("=i", _CALL_TAG):
                self._link.WaitForLiveChange()  # takes a paused viewer's call for attention
            else:
                return True
        self._last_silent = time.monotonic()
        return False

    def trade(self, moment: tuple[float, int]) -> float:
        """Takes the viewer's answer, with its edits, and sends what it has asked to see. Returns
        the seconds that the sending took."""
        self._limit_sending(_PATIENCE)
        self._link.InsituUpdate(*moment)
        start = time.monotonic()
        with channels.unwrapped():
            self._link.InsituPostProcess(*moment)
        self._limit_sending(0)  # what the kernel has taken may wait for as long as it must
        self._asked = time.monotonic()
        return self._asked - start

    def _limit_sending(self, seconds: int) -> None:
        self._socket.setsockopt(socket.IPPROTO_TCP, _TCP_USER_TIMEOUT, 1000 * seconds)

    def close(self) -> None:
        """Unread bytes would reset the connection, and cost the viewer what it has yet to read."""
        with contextlib.suppress(OSError):
            while self._socket.recv(1 << 16, socket.MSG_DONTWAIT):
                pass
        self._link.DropLiveInsituConnection()
        self._socket.close()


class Caller:
    """Calls the address at which a viewer may be listening."""

    def __init__(self, address: str) -> None:
        host, _, port = address.rpartition(":")
        self._address = host, int(port)
        self._lookout: socket.socket | None = None

    def call(self) -> Line | None:
        if self._lookout and not self._sees_life(self._lookout):
            return None
        link = vtkLiveInsituLink()
        link.SetHostname(self._address[0])
        link.SetInsituPort(self._address[1])
        before, start = _sockets(), time.monotonic()
        with plan.hanging_up_if_stuck():
            connected = link.Initialize(servermanager.ProxyManager().SMProxyManager)
        if connected:
            files = [file for file, _ in _sockets() - before if self._leads_to_viewer(file)]
            return Line(link, files[0]) if files else None
        if time.monotonic() - start > _PATIENCE / 2:
            self._post_lookout()
        return None

    def _leads_to_viewer(self, file: int) -> bool:
        with contextlib.suppress(OSError), socket.socket(fileno=os.dup(file)) as copy:
            return copy.family == socket.AF_INET and copy.getpeername()[1] == self._address[1]
        return False

    def _post_lookout(self) -> None:
        """Something listens and does not answer, or a firewall swallows the call. This empty call
        waits in our place, and ends once the other side does anything at all."""
        self._lookout = socket.socket()
        self._lookout.setblocking(False)
        with contextlib.suppress(OSError):
            self._lookout.connect(self._address)

    def _sees_life(self, lookout: socket.socket) -> bool:
        waiting = select.poll()
        waiting.register(lookout, select.POLLIN | select.POLLOUT)
        events = dict(waiting.poll(0)).get(lookout.fileno(), 0)
        if events == select.POLLOUT:  # connected: a viewer that wakes must not wait for a greeting
            with contextlib.suppress(OSError):
                lookout.shutdown(socket.SHUT_WR)
        if not events & ~select.POLLOUT:
            return False
        lookout.close()
        self._lookout = None
        return True
