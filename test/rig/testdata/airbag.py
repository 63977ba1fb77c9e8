"""Sends a crash that canmatrix has encoded from the rig's DBC file. Run it in the rig's folder."""

import time

import can
import canmatrix.formats

airbag = canmatrix.formats.loadp_flat("simulated.dbc").frame_by_name("Airbag")
with can.Bus(interface="slcan", channel="can-tester", bitrate=500000, sleep_after_open=0) as bus:
    for alive in range(3):
        data = airbag.encode({"CrashState": 2, "Alive": alive, "DeltaVX": -74, "DeltaVY": 24})
        bus.send(can.Message(arbitration_id=airbag.arbitration_id.id, is_extended_id=False, data=data))
    time.sleep(0.5)  # a pty drops what has not been read when it closes
