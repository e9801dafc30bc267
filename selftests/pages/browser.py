# SPDX-License-Identifier: GPL-2.0 OR MIT
"""A headless Chromium with one tab, driven over its DevTools pipe."""

import base64
import fcntl
import json
import os
import select
import shutil
import subprocess
import tempfile

FLAGS = ['--headless', '--disable-gpu', '--disable-quic', '--no-first-run', '--disable-sync',
         '--disable-background-networking', '--disable-component-update',
         '--remote-debugging-pipe']
KEYS = {'Tab': 9, 'Enter': 13, 'End': 35, 'Home': 36, 'ArrowLeft': 37, 'ArrowRight': 39,
        'ArrowDown': 40}
PATIENCE_SECONDS = 120


class Browser:
    def __init__(self):
        program = shutil.which('chromium') or shutil.which('chromium-browser')
        if not program:
            raise SystemExit('chromium is not on PATH: install it')
        its_input, self.commands = os.pipe()
        self.answers, its_output = os.pipe()

        # Chromium reads descriptor 3 and writes descriptor 4.
        def connect():
            ends = [fcntl.fcntl(end, fcntl.F_DUPFD_CLOEXEC, 5) for end in (its_input, its_output)]
            os.dup2(ends[0], 3)
            os.dup2(ends[1], 4)

        self.profile = tempfile.mkdtemp()
        as_root = ['--no-sandbox'] if os.geteuid() == 0 else []
        self.process = subprocess.Popen(
            [program, *FLAGS, *as_root, f'--user-data-dir={self.profile}', 'about:blank'],
            preexec_fn=connect, close_fds=False, stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        os.close(its_input)
        os.close(its_output)
        self.unread, self.events, self.serial, self.session = b'', [], 0, {}
        tab = self.call('Target.createTarget', url='about:blank')
        self.session = self.call('Target.attachToTarget', targetId=tab['targetId'], flatten=True)
        for domain in 'Page', 'Runtime', 'Network', 'Log':
            self.call(f'{domain}.enable')

    def close(self):
        self.process.terminate()
        self.process.wait()
        shutil.rmtree(self.profile, ignore_errors=True)

    def receive(self):
        while b'\0' not in self.unread:
            ready = select.select([self.answers], [], [], PATIENCE_SECONDS)[0]
            more = ready and os.read(self.answers, 1 << 20)
            if not more:
                raise RuntimeError('Chromium has stopped answering')
            self.unread += more
        text, self.unread = self.unread.split(b'\0', 1)
        message = json.loads(text)
        if 'method' in message:
            self.events.append(message)
        return message

    def call(self, method, **params):
        self.serial += 1
        command = {'id': self.serial, 'method': method, 'params': params, **self.session}
        os.write(self.commands, json.dumps(command).encode() + b'\0')
        while (answer := self.receive()).get('id') != self.serial:
            pass
        if 'error' in answer:
            raise RuntimeError(f'{method}: {answer["error"]}')
        return answer['result']

    def seen(self, method):
        """The parameters of each such event since the page was opened."""
        return [event['params'] for event in self.events if event['method'] == method]

    def open(self, path, width=1280, height=900):
        self.call('Emulation.setDeviceMetricsOverride', width=width, height=height,
                  deviceScaleFactor=1, mobile=False)
        self.events = []
        self.call('Page.navigate', url=path.resolve().as_uri())
        while not self.seen('Page.loadEventFired'):
            self.receive()

    def evaluate(self, expression):
        answer = self.call('Runtime.evaluate', expression=expression, returnByValue=True)
        if 'exceptionDetails' in answer:
            raise RuntimeError(f'{expression}: {answer["result"].get("description")}')
        return answer['result'].get('value')

    def each(self, selector, expression='node.textContent'):
        """The value of an expression for each node that a selector finds."""
        return self.evaluate(
            f'[...document.querySelectorAll({json.dumps(selector)})].map(node => {expression})')

    def press(self, *keys):
        for key in keys:
            event = {'key': key, 'code': key, 'windowsVirtualKeyCode': KEYS[key]}
            self.call('Input.dispatchKeyEvent', type='keyDown', **event,
                      text='\r' if key == 'Enter' else '')
            self.call('Input.dispatchKeyEvent', type='keyUp', **event)

    def screenshot(self, path, **options):
        path.write_bytes(base64.b64decode(self.call('Page.captureScreenshot', **options)['data']))
