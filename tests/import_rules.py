"""A contract for import-linter: an underscore module belongs to its own folder alone."""

from importlinter import Contract, ContractCheck, fields, output


def owner_of(module, shared):
    """The package that alone may import the module; None if any may."""
    parts = module.split(".")
    private = [index for index, part in enumerate(parts) if part.startswith("_")]
    private = [index for index in private if ".".join(parts[: index + 1]) != shared]
    return ".".join(parts[: private[-1]]) if private else None


class PrivateModules(Contract):
    """`shared` names the one underscore package that every folder may import."""

    shared = fields.StringField()

    def check(self, graph, verbose):
        root, found = self.shared.split(".")[0], []
        for module in sorted(graph.find_descendants(root)):
            owner = owner_of(module, self.shared)
            for importer in graph.find_modules_that_directly_import(module) if owner else ():
                is_package = bool(graph.find_children(importer))
                if (importer if is_package else importer.rpartition(".")[0]) != owner:
                    found.append(f"{importer} imports {module}")
        return ContractCheck(kept=not found, metadata={"found": found})

    def render_broken_contract(self, check):
        for line in check.metadata["found"]:
            output.print_error(line)
