"""Repeats an action in the background, a bounded number of times."""

import threading
from concurrent.futures import ThreadPoolExecutor

from support.processes import eventually


class Load:
    def __init__(self, action, workers=2, most=5000):
        self.action, self.workers, self.most = action, workers, most
        self.results, self.stopping = [], threading.Event()

    def __enter__(self):
        self.pool = ThreadPoolExecutor(self.workers)
        self.running = [self.pool.submit(self.repeat) for _ in range(self.workers)]
        return self

    def __exit__(self, *_):
        self.stopping.set()
        self.pool.shutdown()
        for worker in self.running:
            worker.result()

    def repeat(self):
        while not self.stopping.is_set() and len(self.results) < self.most:
            self.results.append(self.action())

    def wait_for(self, more):
        target = len(self.results) + more
        eventually(lambda: len(self.results) >= target or any(worker.done() for worker in self.running), 60)
