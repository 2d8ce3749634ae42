"""What each vehicle said it was doing, and when: for the log, a recording and the reports."""
