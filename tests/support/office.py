"""LibreOffice without a window, on a profile of its own."""

import shutil
import subprocess

import openpyxl

_SETTINGS = """<?xml version="1.0" encoding="UTF-8"?>
<oor:items xmlns:oor="http://openoffice.org/2001/registry">
<item oor:path="/org.openoffice.Office.Calc/Content/Update"><prop oor:name="Link"><value>0</value></prop></item>
<item oor:path="/org.openoffice.Office.Common/Security/Scripting">
<prop oor:name="SecureURL"><value><it>{trusted}</it></value></prop></item>
</oor:items>"""
"""Links are always updated, which WEBSERVICE needs, in the test's own folder."""


def calculated(workbooks, folder):
    """Each openpyxl workbook, with LibreOffice's results. openpyxl saves no result, so none can be an old one."""
    assert shutil.which("soffice"), "LibreOffice Calc is not installed"
    (settings := folder / "profile/user").mkdir(parents=True)
    (settings / "registrymodifications.xcu").write_text(_SETTINGS.format(trusted=folder.as_uri()))
    files = {key: folder / f"{number}.xlsx" for number, key in enumerate(workbooks)}
    for key, file in files.items():
        workbooks[key].save(file)
    command = ["soffice", f"-env:UserInstallation={settings.parent.as_uri()}", "--headless", "--convert-to", "xlsx"]
    subprocess.run(
        [*command, "--outdir", folder / "out", *files.values()], check=True, capture_output=True, timeout=600
    )
    return {key: openpyxl.load_workbook(folder / "out" / file.name, data_only=True) for key, file in files.items()}


def named(workbook, name):
    ((sheet, cell),) = workbook.defined_names[name].destinations
    return workbook[sheet][cell.replace("$", "")]
