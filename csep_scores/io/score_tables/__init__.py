"""Tables of scores that were computed elsewhere, as checked columns. None of this is public."""

from csep_scores.io.score_tables._by_event import by_event as by_event
from csep_scores.io.score_tables._by_event import has_one_place as has_one_place
from csep_scores.io.score_tables._by_event import lists_events as lists_events
from csep_scores.io.score_tables._by_file import PARTS as PARTS
from csep_scores.io.score_tables._by_file import Tables as Tables
from csep_scores.io.score_tables._by_file import by_file as by_file
from csep_scores.io.score_tables._by_file import names_of_files as names_of_files
from csep_scores.io.score_tables._by_file import tables_by_model as tables_by_model
from csep_scores.io.score_tables._by_window import by_window as by_window
from csep_scores.io.score_tables._directions import are_log_likelihoods as are_log_likelihoods
from csep_scores.io.score_tables._values import Choices as Choices
from csep_scores.io.score_tables._values import ScoreTable as ScoreTable
from csep_scores.io.score_tables._values import check_fillers as check_fillers
from csep_scores.io.score_tables._values import open_scores as open_scores
from csep_scores.io.score_tables._values import take_labels as take_labels
