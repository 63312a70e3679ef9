"""The multiscale method behind `hetcp.detect`; docs/detect.md describes it."""
