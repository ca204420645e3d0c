"""Road users in metres, and predicted collisions, from one camera."""

# The message generator replaces this file with an empty one on installation, so nothing may
# depend on it there. In a checkout it lets the source and the built `msg` be one package.
from pkgutil import extend_path

__path__ = extend_path(__path__, __name__)
