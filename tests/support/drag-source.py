"""A small window that offers files to be dragged, as a file manager does."""

import sys
from pathlib import Path

import gi

gi.require_version("Gdk", "3.0")
gi.require_version("Gtk", "3.0")
from gi.repository import Gdk, Gtk  # noqa: E402

uris = [Path(path).as_uri() for path in sys.argv[1:]]
button = Gtk.Button(label="Drag")
button.drag_source_set(Gdk.ModifierType.BUTTON1_MASK, [], Gdk.DragAction.COPY)
button.drag_source_add_uri_targets()
button.connect("drag-data-get", lambda _button, _context, data, *_: data.set_uris(uris))
window = Gtk.Window(title="Drag source", child=button, default_width=80, default_height=80)
window.move(0, 0)
window.show_all()
Gtk.main()
