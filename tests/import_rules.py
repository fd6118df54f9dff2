"""A contract for import-linter: an underscore module in a folder belongs to that folder alone."""

from importlinter import Contract, ContractCheck, output


class PrivateModules(Contract):
    def check(self, graph, verbose):
        found = []
        for module in sorted(graph.find_descendants("csep_scores")):
            folder, _, name = module.rpartition(".")
            if name.startswith("_") and folder != "csep_scores":
                importers = graph.find_modules_that_directly_import(module)
                outsiders = [each for each in importers if not f"{each}.".startswith(f"{folder}.")]
                found += [f"{importer} imports {module}" for importer in outsiders]
        return ContractCheck(kept=not found, metadata={"found": found})

    def render_broken_contract(self, check):
        for line in check.metadata["found"]:
            output.print_error(line)
