"""The table readers, on files."""

from relopt.design.redundancy import catalogue_table
from relopt.design.tables import components
from relopt.tables.source import file_source


def read_components(path, encoding=None, names=None):
    return components.read_components(file_source(path, encoding), names)


def read_catalogue(path, slots, resources):
    return catalogue_table.read_catalogue(file_source(path), slots, resources)
