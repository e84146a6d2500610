"""job_control.py COMMAND... runs a command as a background job, with a terminal as its input.

It obeys `fg` and `bg`, and types every other line that it reads on that terminal.
"""

import fcntl
import os
import signal
import subprocess
import sys
import termios

keyboard, terminal = os.openpty()
fcntl.ioctl(terminal, termios.TIOCSCTTY, 0)
for stopping in (signal.SIGTTIN, signal.SIGTTOU):
    signal.signal(stopping, signal.SIG_IGN)
# It stands for the shell, and ends with this program.
shell = subprocess.Popen(["cat"], stdin=subprocess.PIPE, process_group=0)
os.tcsetpgrp(terminal, shell.pid)
subprocess.Popen(sys.argv[1:], stdin=terminal)
groups = {"fg\n": os.getpgrp(), "bg\n": shell.pid}
for line in sys.stdin:
    if line in groups:
        os.tcsetpgrp(terminal, groups[line])
    else:
        os.write(keyboard, line.encode())
