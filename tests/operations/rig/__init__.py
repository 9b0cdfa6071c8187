"""What the fault tests add to the processes that they start: a faster scheduler, a set clock, and traps.

A trap is a file with an organisation and a regular expression. The first process whose statement or file write
matches it renames the file to say who it is, and stands still for as long as that file exists. A test can so strike
at an exact moment.
"""
