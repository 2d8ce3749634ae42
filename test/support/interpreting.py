"""Running kernels as plain Python, so that they see a test's clock and its constants."""


def interpret(monkeypatch, module, *names):
    for name in names:
        monkeypatch.setattr(module, name, getattr(module, name).py_func)
