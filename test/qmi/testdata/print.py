"""Prints QMUX frames, one in hex on each line of standard input, as libqmi reads them."""
import ctypes
import sys

qmi, glib = ctypes.CDLL("libqmi-glib.so.5"), ctypes.CDLL("libglib-2.0.so.0")
pointer = ctypes.c_void_p
glib.g_byte_array_new.restype = pointer
glib.g_byte_array_append.argtypes = [pointer, ctypes.c_char_p, ctypes.c_uint]
qmi.qmi_message_new_from_raw.argtypes, qmi.qmi_message_new_from_raw.restype = [pointer, pointer], pointer
qmi.qmi_message_get_printable_full.argtypes = [pointer, pointer, ctypes.c_char_p]
qmi.qmi_message_get_printable_full.restype = ctypes.c_char_p
qmi.qmi_utils_set_show_personal_info(True)

for line in sys.stdin:
    frame, raw = bytes.fromhex(line), glib.g_byte_array_new()
    glib.g_byte_array_append(raw, frame, len(frame))
    message = qmi.qmi_message_new_from_raw(raw, None)
    if not message:
        sys.exit(f"libqmi refuses {line}")
    print(qmi.qmi_message_get_printable_full(message, None, b"").decode())
