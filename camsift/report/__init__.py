"""The report of a case: a short body for the court, and schedules for the detail."""
