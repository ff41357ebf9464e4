"""Which systems can run the service. The library and the other commands run on any."""


def require_posix() -> None:
    """Call this before importing any of the service."""
    try:
        import fcntl  # noqa: F401
    except ImportError:
        from scdf.errors import ServiceError

        raise ServiceError(
            "The service needs Linux or macOS, so on Windows run it in WSL or Docker. "
            "`scdf register` and the commands that call a service work here."
        ) from None
