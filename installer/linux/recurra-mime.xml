<?xml version="1.0" encoding="UTF-8"?>
<mime-info xmlns="http://www.freedesktop.org/standards/shared-mime-info">
  <mime-type type="application/x-recurra-project">
    <comment>Recurra project</comment>
    <glob pattern="*.recurra"/>
  </mime-type>
</mime-info>
