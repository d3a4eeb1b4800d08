import openpyxl
import pytest

import momentlp as mlp


@pytest.fixture
def scenarios(tmp_path):
    """Reads a file's content as a history of molding and assembly."""
    problem = mlp.examples.example_1().problem

    def scenarios(content, **options):
        path = tmp_path / "hours.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return mlp.read_history(path, problem, **options)

    return scenarios


@pytest.fixture
def read(scenarios):
    return lambda content, **options: scenarios(content, **options).z.tolist()


@pytest.fixture
def book(tmp_path):
    def book(**sheets):
        made = openpyxl.Workbook(write_only=True)
        for title, rows in sheets.items():
            sheet = made.create_sheet(title)
            for row in rows:
                sheet.append(row)
        made.save(tmp_path / "hours.xlsx")
        return tmp_path / "hours.xlsx"

    return book
