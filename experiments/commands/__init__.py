"""The commands of `railgym`. Each imports what it needs, so that --help is quick."""
