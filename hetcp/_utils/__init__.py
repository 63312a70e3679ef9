"""Argument checks, atomic writes, threads, the result base class and wording."""
