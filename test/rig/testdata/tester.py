"""Diagnoses the unit of a rig with scapy's ISO-TP and UDS. Run it in the rig's folder."""

from scapy.config import conf

conf.contribs["CANSocket"] = {"use-python-can": True}
conf.contribs["ISOTP"] = {"use-can-isotp-kernel-module": False}
conf.contribs["UDS"] = {"treat-response-pending-as-answer": False}

from scapy.contrib.automotive.uds import UDS, UDS_DSC, UDS_ER, UDS_RC, UDS_RDBI, UDS_RDTCI
from scapy.contrib.cansocket_python_can import PythonCANSocket
from scapy.contrib.isotp import ISOTPSoftSocket

with PythonCANSocket(bustype="slcan", channel="can-tester", bitrate=500000, sleep_after_open=0) as bus:
    with ISOTPSoftSocket(bus, tx_id=0x7A0, rx_id=0x7A8, bs=4, stmin=2, basecls=UDS) as unit:

        def ask(request):
            return unit.sr1(UDS() / request, timeout=20, verbose=False)

        test_call = UDS_RC(routineControlType="startRoutine", routineIdentifier=0x0201)
        print("vin", ask(UDS_RDBI(identifiers=[0xF190])).load.decode())
        # Four identifiers make a request of two frames.
        print("hashes", bytes(ask(UDS_RDBI(identifiers=[0xFD01, 0xFD02, 0xFD03, 0xF195])))[1:].hex())
        print("dtcs", bytes(ask(UDS_RDTCI(reportType=2, DTCStatusMask=0x01))).hex())
        print("reset", ask(UDS_ER(resetType="hardReset")).sprintf("%UDS_NR.negativeResponseCode%"))
        print("test-call", ask(test_call).sprintf("%UDS_NR.negativeResponseCode%"))
        print("session", ask(UDS_DSC(diagnosticSessionType=3)).sprintf("%UDS_DSCPR.diagnosticSessionType%"))
        print("self-test", ask(UDS_RC(routineControlType="startRoutine", routineIdentifier=0x0200)).payload.name)
