"""gunicorn's configuration: `gunicorn --config python:portal.gunicorn`."""

wsgi_app = "portal.wsgi"
preload_app = True
# With threads, a long upload or export neither blocks its process nor counts as a hang.
worker_class = "gthread"
threads = 4
timeout = 120
graceful_timeout = 8
loglevel = "warning"
control_socket_disable = True
