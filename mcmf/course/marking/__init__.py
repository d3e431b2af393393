"""The rules by which notebooks/course/marking.ipynb marks the problem set.

class_list.py    reads the class list
submissions.py   reads the students' files
key.py           computes the answer key
names.py         compares a typed name with the class list
marks.py         marks one file
students.py      chooses the file that counts for each student
gradebook.py     writes the class list again, with the marks
feedback.py      writes one student's feedback page
summary.py       lists what needs the teacher's attention

These modules are not public. But teachers copy the marking notebook, so every call that a released
version of that notebook makes must keep working.
"""
