"""Stands in for a desktop's panel: it hosts a tray icon and takes notifications, over D-Bus.

Each line on standard input is a command, and is answered by one line of JSON.
"""

import json
import sys

from gi.repository import Gio, GLib

WATCHER, NOTICES = "org.kde.StatusNotifierWatcher", "org.freedesktop.Notifications"
ITEM, MENU = "org.kde.StatusNotifierItem", "com.canonical.dbusmenu"
NOTIFY_ARGS = "".join(f'<arg type="{it}"/>' for it in "s u s s s as a{sv} i".split())
INTERFACES = f"""<node>
<interface name="{WATCHER}">
  <method name="RegisterStatusNotifierItem"><arg type="s"/></method>
  <property name="IsStatusNotifierHostRegistered" type="b" access="read"/>
</interface>
<interface name="{NOTICES}">
  <method name="Notify">{NOTIFY_ARGS}<arg type="u" direction="out"/></method>
  <method name="CloseNotification"><arg type="u"/></method>
</interface>
</node>"""

bus = Gio.bus_get_sync(Gio.BusType.SESSION)
icons, notices = [], []


def called(_bus, sender, _path, _interface, method, args, call):
    reply = None
    if method == "Notify":
        notices.append({"title": args[3], "body": args[4], "closed": False})
        reply = GLib.Variant("(u)", (len(notices),))
    elif method == "CloseNotification":
        notices[args[0] - 1]["closed"] = True
    else:
        icons.append(sender)
    call.return_value(reply)


def ask(name, path, interface, method, signature, *args):
    return bus.call_sync(name, path, interface, method, GLib.Variant(signature, args), None, 0, -1).unpack()


def icon(name):
    return ask(icons[-1], "/StatusNotifierItem", "org.freedesktop.DBus.Properties", "Get", "(ss)", ITEM, name)[0]


def obey(command, words):
    if command == "tooltip":
        return " ".join(icon("ToolTip")[2:]).strip() if icons else None
    if command == "menu":
        _, (_, _, items) = ask(icons[-1], icon("Menu"), MENU, "GetLayout", "(iias)", 0, -1, [])
        number = next(number for number, about, _ in items if about.get("label") == words)
        # Quitting may end the app before it answers.
        event = GLib.Variant("(isvu)", (number, "clicked", GLib.Variant("s", ""), 0))
        bus.call(icons[-1], icon("Menu"), MENU, "Event", event, None, 0, -1)
    if command == "click":
        action = GLib.Variant("(us)", (len(notices), "default"))
        bus.emit_signal(None, "/org/freedesktop/Notifications", NOTICES, "ActionInvoked", action)
    return notices


def read(*_):
    command, _, words = sys.stdin.readline().strip().partition(" ")
    print(json.dumps(obey(command, words)), flush=True)
    return bool(command)


paths = ["/StatusNotifierWatcher", "/org/freedesktop/Notifications"]
for path, interface in zip(paths, Gio.DBusNodeInfo.new_for_xml(INTERFACES).interfaces):
    bus.register_object(path, interface, called, lambda *_: GLib.Variant("b", True))
    ask("org.freedesktop.DBus", "/", "org.freedesktop.DBus", "RequestName", "(su)", interface.name, 0)
GLib.io_add_watch(sys.stdin, GLib.PRIORITY_DEFAULT, GLib.IO_IN, read)
GLib.MainLoop().run()
