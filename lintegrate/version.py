"""The version of this package. The build, the command line and stored records all read it here."""

VERSION = "0.2.0"
