"""`recurra analyze --help`: what most studies need. `--help-all` has every flag."""

import argparse

USAGE = "recurra analyze FILE --id C --treatment C [TIMES] [OPTIONS]"
SHORT = f"""usage: {USAGE}

Estimates the effect of a treatment on recurrent events. FILE is a data file
or a .recurra project, and C is a column's name.

example:
  recurra analyze stays.csv --id patient --start from --stop to \\
      --event readmitted --treatment drug --covariates age,sex \\
      --recommended --report report.docx

times, in one of three layouts:
  --gap C --event C             a row for each time between events
  --start C --stop C --event C  a row for each period
  --entry C --stop C --end C    a row for each event, at the time --stop
  --death C | --death-time C    who died, or when

treatment and covariates:
  --treatment C [--treated V]   decided at entry, or at each event
  --treated-from C              started on a date of its own
  --prescriptions NAME          by a --table, with --supply C|DAYS
  --design new-users|any-start  follow from the start; use with the last two
  --covariates C,C,...          what affects both treatment and events

more tables:
  --join FILE                   a row for each subject
  --table NAME,FILE,DATE        dated rows: prescriptions, laboratory results
  --variable N,last,TABLE,COLUMN,DAYS
                                a covariate from dated rows

the analysis:
  --recommended                 intervals that hold in small studies
  --until TIME                  count events up to this time
  --keep RULE                   who is in, such as "age>=50"
  --by C                        subgroups
  --impute M                    fill in missing covariates M times

output:
  --report OUT                  .docx, .pdf, .html or .xlsx
  --json OUT|-                  for other programs
  --save OUT.recurra            a project, which the window opens

--help-all lists every flag.
"""


class _ShortHelp(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        print(SHORT, end="")
        parser.exit()


def add_help(parser: argparse.ArgumentParser) -> None:
    """The short usage also heads an error, which a hundred flags would bury."""
    parser.usage = USAGE
    parser.add_argument("-h", "--help", action=_ShortHelp, nargs=0, help="The usual flags.")
    parser.add_argument("--help-all", action="help", help="Every flag.")
