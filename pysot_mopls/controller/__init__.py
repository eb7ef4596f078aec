"""POAP workers that run both the evaluations and the candidate searches."""

from .process_worker import ProcessWorker
from .workers import ExecutorWorker, ThreadWorker

__all__ = ["ExecutorWorker", "ProcessWorker", "ThreadWorker"]
