"""Unlocks the test's own GNOME Keyring with the password that the test gave it."""

import sys

from gi.repository import Gio, GLib

bus = Gio.bus_get_sync(Gio.BusType.SESSION)


def call(interface, method, signature, *args):
    path = "/org/freedesktop/secrets"
    arguments = GLib.Variant(signature, args)
    return bus.call_sync("org.freedesktop.secrets", path, interface, method, arguments, None, 0, -1)


_, session = call("org.freedesktop.Secret.Service", "OpenSession", "(sv)", "plain", GLib.Variant("s", ""))
call(
    "org.gnome.keyring.InternalUnsupportedGuiltRiddenInterface",
    "UnlockWithMasterPassword",
    "(o(oayays))",
    "/org/freedesktop/secrets/collection/login",
    (session, b"", sys.argv[1].encode(), "text/plain"),
)
